"""Scaling a joint fit's maps to a mean of 1 over the whole study area."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...data.study import Study
from ...progress import Progress
from .estimates import JointEstimates
from .surfaces import scaled_to_mean, study_batches

# A species is clamped if extrapolation would add this share to its whole population.
_RUNAWAY = 0.25


def scale_maps(model: JointEstimates, study: Study, progress: Progress) -> JointEstimates:
    """Give each map a mean of 1.

    A response that curves upwards can soar where only dropped cells reach. A few such pixels would
    hold most of the mean, and flatten the rest of the map.
    """
    terms = model.terms
    model = scaled_to_mean(model, study_batches(study, model, progress.part(0, 0.5)))
    if terms.beyond_range(study.extremes()).any():
        batches = study_batches(study, model, progress.part(0.5, 1))
        if_clamped = scaled_to_mean(model, ((terms.clamp(v), km, w) for v, km, w in batches))
        clamped = model.log_mean - if_clamped.log_mean > np.log1p(_RUNAWAY)
        log_mean = np.where(clamped, if_clamped.log_mean, model.log_mean)
        centre = np.where(clamped[:, None], if_clamped.centre, model.centre)
        model = replace(model, log_mean=log_mean, centre=centre, clamped=clamped)
    return model
