"""The quick fit by which grounds, bends in bias and residuals are judged."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...numerics.lasso_path import Penalty, solve
from ...progress import Progress
from .design import IntegratedDesign, combined_loss
from .likelihood import Combined

# Too weak to move a fit that the data determine, and enough to keep any other finite.
PILOT_RIDGE = 0.1


def pilot_fit(design: IntegratedDesign, progress: Progress) -> tuple[Combined, Array]:
    """The loss without interaction, and its estimates (coefficients,) under a weak ridge."""
    independent = tuple(replace(source, radius=0.0) for source in design.sources)
    combined = combined_loss(replace(design, sources=independent), progress)
    return combined, solve(combined, weak_ridge(combined), combined.start, progress.check).x


def weak_ridge(combined: Combined) -> Penalty:
    """The pilot's penalty, on all but the intercepts."""
    ridge = np.array([PILOT_RIDGE * (term != "intercept") for _, term in combined.labels])
    return Penalty(np.zeros_like(ridge), ridge)
