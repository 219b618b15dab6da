"""One source's own bias covariates, radius and weight, in the integrated model."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...data.records import as_text
from ...data.settings import Number
from ...errors import InputError
from ...methods.integrated.sources import Source, Survey

AUTO = "auto"
HEADERS = ("Source", "Bias covariates", "Radius (km)", "Weight")
WEIGHT = Number("Weight", "How much a source counts. 0 leaves it out.", 1.0)


@dataclass(frozen=True)
class SourceOptions:
    """What one source or survey has in place of the common settings. None keeps those."""

    bias: tuple[str, ...] | None = None  # names of rasters
    radius: float | str | None = None  # km, or AUTO
    weight: float = WEIGHT.default

    def for_source(self, source: Source) -> Source:
        """The source, with these options in place of the common settings."""
        bias = source.bias if self.bias is None else self.bias
        source = replace(source, bias=bias, weight=self.weight)
        if self.radius is None:
            return source
        if self.radius == AUTO:
            # The common radius is the widest to try only where radii are being chosen anyway.
            widest = source.radius if source.choose_radius else 0.0
            return replace(source, radius=widest, choose_radius=True)
        return replace(source, radius=float(self.radius), choose_radius=False)

    def for_survey(self, survey: Survey) -> Survey:
        """The survey, with these options. Its bias covariates explain detection."""
        if self.radius:
            raise InputError(f"'{survey.name}' is a survey, which has no radius. Leave it empty.")
        bias = survey.bias if self.bias is None else self.bias
        return replace(survey, bias=bias, weight=self.weight)


def options_from_rows(
    rows: Sequence[Sequence[str]], sources: Sequence[str], rasters: Sequence[str]
) -> dict[str, SourceOptions]:
    """From the table of sources, whose columns are `HEADERS`, by each name in lower case."""
    options: dict[str, SourceOptions] = {}
    for name, bias, radius, weight in rows:
        if name.casefold() not in map(str.casefold, sources):
            raise InputError(
                f"The source '{name}' in `sources` has no records. Check its spelling and "
                f"`source_field`. The sources are: {', '.join(sources)}."
            )
        if name.casefold() in options:
            raise InputError(f"`sources` has two rows for '{name}'. Remove one.")
        options[name.casefold()] = SourceOptions(
            _bias(bias, rasters) if bias else None,
            _radius(radius) if radius else None,
            _number(weight) if weight else WEIGHT.default,
        )
    return options


def _bias(cell: str, rasters: Sequence[str]) -> tuple[str, ...]:
    by_key = {as_text(name).casefold(): name for name in rasters}
    if cell.casefold() == "none" and "none" not in by_key:
        return ()
    listed = [cell] if cell.casefold() in by_key else re.split(r"[;,]", cell)
    keys = [as_text(name).casefold() for name in listed if name.strip()]
    if not set(keys) <= set(by_key):
        raise InputError(
            f"`sources` lists the bias covariates '{cell}', but the rasters are: "
            f"{', '.join(rasters)}. Separate names with semicolons, and add any missing raster to "
            "`bias_covariates`."
        )
    return tuple(by_key[key] for key in dict.fromkeys(keys))


def _radius(cell: str) -> float | str:
    return AUTO if cell.casefold() == AUTO else _number(cell)


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(
            f"'{cell}' in `sources` must be a number, 0 or more. The columns are: "
            f"{', '.join(HEADERS)}. A radius may also be '{AUTO}'."
        )
    return value
