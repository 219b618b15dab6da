"""What the algorithms that apply a saved model share."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.assess.predict import Request, choose_species
from ..core.data.model import SurfaceModel
from ..core.data.records import as_text
from .framework import parameters as p
from .framework.inputs import Inputs

SURFACE_FITS = "Map species, or from a fit of the joint, accessibility or combined model"


def model() -> p.Parameter:
    """MODEL."""
    return p.model_in(f"A model file from {SURFACE_FITS}.")


def covariates(optional: bool = False, otherwise: str = "") -> p.Parameter:
    """COVARIATES."""
    help = (
        "A raster for each of the model's covariates, in the same units. Each is matched by its "
        "layer's name, which may have more in it, as in temperature_2070. "
    )
    return p.rasters("COVARIATES", "Covariates", help + otherwise, optional)


def species() -> p.Parameter:
    """SPECIES."""
    return p.text("SPECIES", "Species", "Names, with commas between. Left empty, all are used.")


def clamp() -> p.Parameter:
    """CLAMP."""
    help = (
        "Holds each covariate inside the range that the fit saw, so that responses stay level "
        "beyond it. Those of Map species always do."
    )
    return p.flag("CLAMP", "Clamp the covariates", help)


def named_species(inputs: Inputs, known: Sequence[str]) -> list[str]:
    """The names in SPECIES. One with a comma in it is whole if it stands alone, or between ;."""
    value = inputs.raw("SPECIES") if inputs.given("SPECIES") else ""
    if isinstance(value, (list, tuple)):
        return [as_text(name) for name in value]
    text = as_text(value)
    if text.casefold() in {name.casefold() for name in known}:
        return [text]
    return list(filter(None, map(as_text, text.split(";" if ";" in text else ","))))


def read_request(inputs: Inputs) -> Request:
    """MODEL, SPECIES and CLAMP."""
    fitted = inputs.model(SurfaceModel, SURFACE_FITS)
    chosen = choose_species(fitted.species, named_species(inputs, fitted.species))
    return Request(fitted, chosen, clamp=inputs.flag("CLAMP"))
