"""Species one at a time, corrected for distance to roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.data.covariates import Covariate
from ..core.data.terms import QUADRATIC
from ..core.io.study import load_study
from ..core.methods.accessibility import fit, maps
from ..core.methods.accessibility.distance_rasters import KILOMETRES, split_distances
from ..core.methods.accessibility.distances import Access
from ..core.methods.accessibility.model import Criteria
from ..core.methods.accessibility.quadrature import AccessibilitySettings
from ..core.methods.accessibility.thinning import BEST
from ..core.progress import Progress
from ..core.report.accessibility import accessibility_report
from .inputs import as_features, as_records, optional_polygons, species_field_of
from .model import Model
from .model_tables import rows_table
from .raster import Raster, on_grid, open_rasters, with_classes
from .reading import read_table
from .run import calling, listed
from .table import Table

_MAPS = {"lower": maps.LOWER, "upper": maps.UPPER, "thinning": maps.THINNING, "field": maps.FIELD}


def fit_accessibility(
    records: Any,
    covariates: Any,
    *,
    roads: Any = None,
    distance: Any = None,
    distance_unit: str = KILOMETRES,
    species_field: str = "species",
    categorical: str | Sequence[str] = (),
    study_area: Any = None,
    form: str = BEST,
    terms: str = QUADRATIC,
    mesh_size: float | None = None,
    prior_range: float | None = None,
    prior_sd: float = AccessibilitySettings.prior_sd,
    prior_probability: float = AccessibilitySettings.prior_probability,
    seed: int = 1,
) -> Model:
    """A log-Gaussian Cox process for each species, thinned by distance (Sicacha-Parada et al.).

    `roads` is a table of lines, points or polygons, or a list of them; `distance` is rasters of
    distances. Each thins the records by a curve of its own. The spatial field's range is under
    `prior_range` km, and its sd over `prior_sd`, each with `prior_probability`.
    """
    with calling("fit_accessibility", locals()) as call:
        log, table = call.progress, read_table(records)
        read = as_records(table, species_field_of(table, species_field), log)
        access = [Access.to_features(as_features(read_table(r), log), log) for r in listed(roads)]
        # A distance is a quantity, whatever its file's attribute table says.
        far = [replace(r, covariate=Covariate(r.covariate.name)) for r in open_rasters(distance)]
        rasters = [*with_classes(open_rasters(covariates), categorical, log), *far]
        whole = load_study(rasters, log, optional_polygons(study_area), read)
        study, measured = split_distances(whole, len(far), distance_unit, log)
        sizes = mesh_size or 0.0, prior_range or 0.0
        settings = AccessibilitySettings(form, terms, *sizes, prior_sd, prior_probability, seed)
        result = fit.fit_accessibility(study, read, [*access, *measured], settings, log)
        own = {name: partial(_map, result, key) for name, key in _MAPS.items()}
        report, tables = partial(accessibility_report, result, log), partial(_comparison, result)
        return Model(result.model, call, report, study, own, {"comparison": tables})


def _map(result: fit.AccessibilityFit, name: str, progress: Progress) -> Raster:
    study, species = result.layout.study, result.model.species
    values = np.empty((len(species), *study.grid.shape), np.float32)
    for strip in maps.strips(study, progress):
        surfaces = maps.PixelMaps(result, strip.pixels, strip.progress)
        for band, image in enumerate(values[:, strip.row : strip.row + strip.grid.height]):
            image[:] = strip.paint(surfaces.of(band, [name])[name])
    return on_grid(values, study.grid, species)


def _comparison(result: fit.AccessibilityFit) -> Table:
    species, fits, chosen = zip(*result.comparison())
    criteria = rows_table(Criteria, [own.criteria for own in fits], "").columns
    forms = [own.form for own in fits]
    return Table(
        {"form": forms, **criteria, "species": species, "chosen": chosen}, name="comparison"
    )
