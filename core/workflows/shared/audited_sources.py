"""The audit of the integrated model's sources: each one's records, then the ground of them all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...audit.audit import REPEATS, sift
from ...audit.ground import coverage_of, warn_of_border
from ...data.access import Access
from ...data.study import Study
from ...methods.integrated.locate_sources import locate
from ...methods.integrated.sources import Source, Survey
from ...progress import Progress


def audited_sources(
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey],
    species: str,
    keep_stacked: bool,
    progress: Progress,
) -> list[Source]:
    """The sources with their records in the study area, and their stacks weighed down."""
    audited = []
    # A survey shows that its ground was looked at, whatever it found.
    places = [locate(study, s.sites, "sites", s.name, progress.quiet()).km for s in surveys]
    for source in sources:
        records = locate(study, source.records, "records", source.name, progress)
        # Findings must name the model's species, or what is made from it would not inherit them.
        records = replace(records, species=0 * records.species, species_names=(species,))
        places.append(records.km)
        keep = sift(
            records, records.km, study.total_area, study.pixel_km, progress, keep_stacked
        ).keep
        progress.leave_out(f"records of '{source.name}'", int((~keep).sum()), REPEATS)
        audited.append(replace(source, records=records.take(keep)))
    if sources:
        coverage = coverage_of(study, np.vstack(places), _bias_of(study, sources), progress)
        warn_of_border(coverage, study.boundary is not None, progress)
    return audited


def _bias_of(study: Study, sources: Sequence[Source]) -> list[Access]:
    names = {name for source in sources for name in source.bias}
    pairs = zip(study.covariates, study.values)
    return [Access(c.name, image=image) for c, image in pairs if c.name in names]
