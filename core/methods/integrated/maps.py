"""The maps of a fitted model, on its study area's grid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, chunks
from ...data.covariates import Covariate
from ...data.study import Study
from ...data.terms import Terms
from ...progress import Progress
from .design import term_values
from .estimates import IntegratedEstimates, SourceFit
from .ground import SAVED_PIXELS, Ground, coarse_grid, coarsen, covered, on_ground

_CHUNK = 100_000


def _paint(
    study: Study, terms: Terms, function: Callable[[Array], Array], progress: Progress
) -> Array:
    """An image (rows, columns) of a function of the covariates (pixels, covariates) of `terms`."""
    values = np.empty(len(study.pixels), np.float32)
    for part in chunks(len(values), _CHUNK):
        progress.step(part.start / len(values))
        values[part] = function(term_values(study, terms, study.pixels[part]))
    return study.paint(values)


def _exp(logs: Array) -> Array:
    """The exponential, kept above 0 and within what float32 can hold."""
    return np.exp(np.clip(logs, -80, 80))


def density_map(model: IntegratedEstimates, study: Study, progress: Progress) -> Array:
    """Density per km² (rows, columns), free of every source's bias and interaction."""
    return _paint(
        study, model.terms, lambda v: _exp(model.log_density(v, None, [0])[:, 0]), progress
    )


def occupancy_maps(model: IntegratedEstimates, density: Array) -> dict[str, Array]:
    """For each survey, the chance that a site of its usual area is occupied."""
    return {survey.name: -np.expm1(-density * survey.site_area) for survey in model.surveys}


def bias_map(source: SourceFit, study: Study, progress: Progress) -> Array:
    """How readily a source records the species, relative to its average over its ground."""
    study = on_ground(study, source.ground)
    image = _paint(
        study, source.bias, lambda v: _exp(source.bias.matrix(v) @ source.bias_estimate), progress
    )
    mapped_area = study.area[~np.isnan(image)].sum(dtype=float)
    mean = np.nansum(image * study.area, dtype=float) / mapped_area
    return np.asarray(image / mean, np.float32)


def expected_records(
    study: Study, trends: dict[str, tuple[Terms, Array, Ground | None]], progress: Progress
) -> Study:
    """A study area with one covariate for each source: its expected records per km².

    `trends` holds each source's terms, estimates (1 + terms,) and ground, by the source's name.
    """
    grid, step = coarse_grid(study.grid, SAVED_PIXELS)
    area = coarsen(study.area, step)
    values = np.zeros((len(trends), *area.shape), np.float32)
    for index, (terms, estimate, ground) in enumerate(trends.values()):

        def intensity(at: Array, terms: Terms = terms, estimate: Array = estimate) -> Array:
            return _exp(terms.matrix(at) @ estimate[1:] + estimate[0])

        stage = progress.part(index / len(trends), (index + 1) / len(trends))
        counts = np.nan_to_num(_paint(study, terms, intensity, stage) * study.area)
        counts *= covered(study, ground)
        np.divide(coarsen(counts, step), area, out=values[index], where=area > 0)
    names = tuple(map(Covariate, trends))
    return Study(grid, study.frame, names, values, area, study.boundary)
