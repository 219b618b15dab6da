"""Choosing a source's interaction radius by profile pseudolikelihood.

    gain(r) = max ℓ(coefficients; radius r) − max ℓ(coefficients; no interaction)

The radius with the greatest gain is chosen, as in Renner et al. (2019, section 3.2). Each source is
fitted alone and, but for a trace of ridge, without a penalty.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import two_figures
from ...numerics.lasso_path import Penalty, solve
from ...parallel import spread
from ...progress import Progress
from .design import IntegratedDesign, combine, presence_part
from .estimates import RadiusProfile
from .ground import on_ground
from .locate_sources import study_width
from .sources import Source

_RADII = 11
# A ridge too weak to move a fit, which keeps one finite where no two discs meet.
_WEAK_RIDGE = 1e-3


def profile_radius(design: IntegratedDesign, source: Source, progress: Progress) -> RadiusProfile:
    """Fit the source alone at radii a factor √2 apart, then on either side of the best."""
    spacing = np.sqrt(on_ground(design.study, source.ground).total_area / len(source.records))
    widest = source.radius or two_figures(min(2 * spacing, study_width(design.study) / 10))
    radii = [widest, *(two_figures(widest / 2 ** (step / 2)) for step in range(1, _RADII))]
    fit = partial(_log_pseudolikelihood, design, source)
    poisson, *maxima = spread(fit, [0.0, *radii], progress.part(0, 0.85))
    best = radii[int(np.argmax(maxima))]
    beside = [two_figures(best * 2**step) for step in (-0.25, 0.25)]
    beside = [radius for radius in beside if radii[-1] < radius < widest and radius not in radii]
    maxima += spread(fit, beside, progress.part(0.85, 1))
    order = np.argsort(radii + beside)
    profile = RadiusProfile(np.array(radii + beside)[order], np.array(maxima)[order] - poisson)
    progress.note(f"The interaction radius of '{source.name}' is {profile.best:g} km.")
    # With no clustering the profile is flat, and where it peaks means nothing.
    if profile.best in (widest, radii[-1]) and profile.gain.max() > np.log(len(source.records)):
        end, cause = ("widest", "a covariate may be missing")
        if profile.best != widest:
            end, cause = ("narrowest", "records may be repeats of one another")
        progress.warn(
            f"The best radius for '{source.name}', {profile.best:g} km, is the {end} that was "
            f"tried: {cause}.",
            remedy="Check that, or give the radius yourself.",
            code="best_at_edge",
        )
    return profile


def _log_pseudolikelihood(
    design: IntegratedDesign, source: Source, radius: float, progress: Progress
) -> float:
    part = presence_part(design, replace(source, radius=radius, weight=1.0), progress)
    alone = combine(design.habitat, [part])
    weak_ridge = Penalty(0.0 * alone.penalised, _WEAK_RIDGE * alone.penalised)
    return -solve(alone, weak_ridge, alone.start, progress.check).loss
