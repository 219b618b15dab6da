"""Map species on records and background points that carry their covariates as fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.covariates import Covariate
from ...data.points import Places, PointTable, class_covariate, usable_places
from ...data.records import code_species
from ...errors import InputError
from ...geometry.crs import WGS84, Frame, transform
from ...progress import Progress
from .estimates import MapSpeciesEstimates
from .fit import batches_of, fit_sample
from .sample import sample_of_points, species_groups
from .settings import MapSpeciesSettings

_FEWEST_BACKGROUND = 50


@dataclass(frozen=True)
class FieldNames:
    """Which fields hold what. `classes` are further covariates, or some of the same."""

    species: str
    covariates: Sequence[str]
    classes: Sequence[str] = ()
    group: str = ""

    @property
    def shared(self) -> list[str]:
        """The covariate fields, which the records and the background must both have."""
        return list(dict.fromkeys([*self.covariates, *self.classes]))


def fit_from_fields(
    records: PointTable,
    background: PointTable,
    names: FieldNames,
    settings: MapSpeciesSettings,
    progress: Progress,
    compare: bool = True,
    hold_out: bool = False,
) -> MapSpeciesEstimates:
    """Read the two tables as a sample, and fit it with `fit_sample`.

    The background stands for the study area: points spread evenly, or at random, over it.
    """
    if not names.shared:
        raise InputError("No covariate was chosen. Choose at least one field.")
    covariates = [
        class_covariate(name, (records, background)) if name in names.classes else Covariate(name)
        for name in names.shared
    ]
    frame = _frame(records, background, progress)
    _, available = usable_places(background, covariates, frame, "background points", progress)
    if len(available) < _FEWEST_BACKGROUND:
        raise InputError(
            f"Only {len(available)} points of {background.label} can serve as background. "
            "Give some thousands, spread over the study area."
        )
    usable, places = usable_places(records, covariates, frame, "records", progress)
    species, species_names = code_species(records.columns[names.species][usable], progress)
    named = species >= 0
    progress.leave_out("records", int((~named).sum()), "no species name")
    if not named.any():
        raise InputError(f"The field '{names.species}' is empty. Choose the species' field.")
    labels = records.columns[names.group][usable][named] if names.group else None
    groups = species_groups(species[named], species_names, labels, progress)
    coded = species[named], species_names
    sample = sample_of_points(covariates, frame, places.take(named), coded, available, groups)
    _require_overlap(sample.sites, available, records, background)
    model = fit_sample(sample, batches_of(available), settings, compare, progress, hold_out)
    return replace(model, source_crs=records.crs)


def _frame(records: PointTable, background: PointTable, progress: Progress) -> Frame | None:
    """The plane on which the spatial term is laid out, or None if there are no coordinates."""
    if records.xy is None or background.xy is None:
        bare = records if records.xy is None else background
        progress.note(f"There are no coordinates in {bare.label}, so there is no spatial term.")
        return None
    if not np.isfinite(background.xy).all(axis=1).any():
        raise InputError(f"No point of {background.label} has coordinates. Choose another layer.")
    if records.crs and background.crs:
        # Not the layer's own projection, or the spatial term would turn with the CRS.
        return Frame.around(transform(background.xy, background.crs, WGS84), WGS84)
    return Frame("", 1.0)


def _require_overlap(
    sites: Places, background: Places, record_table: PointTable, background_table: PointTable
) -> None:
    if sites.km is None or background.km is None:
        return
    margin = np.ptp(background.km, axis=0).max() / 10
    near = (sites.km >= background.km.min(axis=0) - margin) & (
        sites.km <= background.km.max(axis=0) + margin
    )
    if near.all(axis=1).mean() < 0.5:
        raise InputError(
            f"Most points of {record_table.label} lie away from those of {background_table.label}. "
            "The background must cover the same region, in the same coordinates. Check both "
            "layers' CRS."
        )
