"""Scaling a joint fit's maps over the whole study area, and warning of what they show."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import as_list, even_sample
from ...data.quadrature import pixel_quadrature
from ...data.study import Study
from ...progress import Progress
from ...wording import quoted
from .design import JointDesign
from .estimates import JointEstimates
from .surfaces import scaled_to_mean, study_batches

# A species is clamped if extrapolation would add this share to its whole population.
_RUNAWAY = 0.25


def scale_maps(model: JointEstimates, design: JointDesign, progress: Progress) -> JointEstimates:
    """Give each map a mean of 1.

    A response that curves upwards can soar where only dropped cells reach. A few such pixels would
    hold most of the mean, and flatten the rest of the map.
    """
    study, terms = design.layout.study, model.terms
    model = scaled_to_mean(model, study_batches(study, model, progress.part(0, 0.5)))
    if terms.beyond_range(study.extremes()).any():
        batches = study_batches(study, model, progress.part(0.5, 1))
        level = scaled_to_mean(model, ((terms.clamp(v), km, w) for v, km, w in batches))
        clamped = model.log_mean - level.log_mean > np.log1p(_RUNAWAY)
        log_mean = np.where(clamped, level.log_mean, model.log_mean)
        centre = np.where(clamped[:, None], level.centre, model.centre)
        model = replace(model, log_mean=log_mean, centre=centre, clamped=clamped)
    _warn_of_extrapolation(model, design, progress)
    _warn_of_shared_lean(model, study, progress)
    return model


def _warn_of_extrapolation(model: JointEstimates, design: JointDesign, progress: Progress) -> None:
    names, remedy = np.array(model.species), "The adaptive mesh, or larger cells, would drop less."
    if model.clamped.any():
        progress.warn(
            f"The responses of {quoted(as_list(names[model.clamped]))} would soar in dropped "
            "cells, beyond the conditions that the fit saw. They are held level there instead, "
            f"which is a guess. {remedy}"
        )
    values = design.values[even_sample(design.points.weight, 5000)]
    in_kept = np.exp(model.log_density(values, None, range(len(names)))).mean(axis=0)
    if (in_kept < 0.5).any() and design.area_share < 0.99:
        progress.warn(
            f"The maps of {quoted(names[in_kept < 0.5].tolist())} put most of the density in "
            f"dropped cells, where too few records could bear it out. {remedy}"
        )


def _warn_of_shared_lean(model: JointEstimates, study: Study, progress: Progress) -> None:
    """The model's known failure leaves a trace: every species seems to like the same places."""
    points = pixel_quadrature(study, 50_000)
    columns = model.columns(model.terms.known(study.at(points.pixel)), None)
    leans = (model.centre - np.average(columns, axis=0, weights=points.weight))[:, 1:]
    for term, lean, sd in zip(model.terms.terms, leans.T, columns[:, 1:].std(axis=0)):
        typical = np.median(lean)
        agreeing = int((lean * np.sign(typical) > sd / 4).sum())
        if term.kind == "linear" and abs(typical) > sd / 2 and agreeing >= max(0.8 * len(lean), 4):
            progress.warn(
                f"{agreeing} of {len(lean)} species favour {'high' if typical > 0 else 'low'} "
                f"'{term.name}'. That may be true, but it is also what the model shows when people "
                "favour such places inside cells. Differences between species are safe either way. "
                "To test it, drop the covariate for a generalist, or compare with 'Map species'."
            )
