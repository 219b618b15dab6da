"""What a user can choose about the accessibility model."""

from __future__ import annotations

from dataclasses import dataclass

from ...data.settings import SEED, Choice, Declared, Number, declare
from ...data.terms import TERMS
from .thinning import BEST, FORMS


@dataclass(frozen=True)
class AccessibilitySettings(Declared):
    """A size of None is worked out from the study area."""

    form: str = declare(
        Choice(
            "Form of thinning",
            "How recording falls with distance. The half-normal falls to nothing; the spline may "
            "fall in any way, and level off. Best of all fits each, and keeps the one with the "
            "highest evidence.",
            BEST,
            options=FORMS,
        )
    )
    terms: str = declare(TERMS)
    prior_range: float | None = declare(
        Number(
            "Prior: a short range (km)",
            "The spatial field's range is unlikely to be below so many km. Left unset, it is a "
            "tenth of the study area's width, the square root of its area.",
            zero_is_unset=True,
            advanced=True,
        )
    )
    prior_sd: float = declare(
        Number(
            "Prior: a large sd",
            "The spatial field's standard deviation, in log density, is unlikely to be above this.",
            1.0,
            strict=True,
            advanced=True,
        )
    )
    prior_probability: float = declare(
        Number(
            "Prior: their probability",
            "How unlikely: the prior probability of a shorter range, and that of a larger sd.",
            0.05,
            high=1,
            strict=True,
            advanced=True,
        )
    )
    mesh_size: float | None = declare(
        Number(
            "Mesh size (km)",
            "The side of the spatial field's triangles, in km. Keep it under half of the field's "
            "range. Left unset, it is a fortieth of the study area's width. Smaller triangles "
            "take much longer.",
            zero_is_unset=True,
            advanced=True,
        )
    )
    seed: int = declare(SEED)


@dataclass(frozen=True)
class DistanceSettings(Declared):
    """A raster of distances."""

    pixel_size: float | None = declare(
        Number(
            "Pixel size (km)",
            "In kilometres: 100 m is 0.1. Left unset, it gives up to a million pixels.",
            zero_is_unset=True,
        )
    )
