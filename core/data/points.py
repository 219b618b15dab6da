"""Points whose covariates are attribute fields, as in Maxent's samples-with-data files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import Frame
from ..progress import Progress
from .covariates import Covariate
from .records import as_text

# Maxent's mark for no data.
_NO_DATA = -9999
_BLANKS = ("", "NA", "N/A", "NAN", "NULL")
# The code of a class name that a model has never met.
UNKNOWN_CLASS = -1e9


@dataclass(frozen=True)
class PointTable:
    """`xy` is None if there are no coordinates, and `crs` is "" if they are on an unknown plane."""

    xy: Array | None
    crs: str
    columns: Mapping[str, Array]
    label: str

    def __len__(self) -> int:
        arrays = [self.xy] if self.xy is not None else self.columns.values()
        return max(map(len, arrays), default=0)

    def take(self, keep: Array) -> PointTable:
        """The rows picked by a boolean or index array."""
        columns = {name: column[keep] for name, column in self.columns.items()}
        return replace(self, xy=None if self.xy is None else self.xy[keep], columns=columns)

    def km(self, frame: Frame | None) -> Array | None:
        """The points in a frame. Where either has no CRS, the coordinates are taken as its own."""
        if frame is None or self.xy is None:
            return None
        if self.crs and frame.crs:
            return frame.to_km(self.xy, self.crs)
        return self.xy * frame.km_per_unit

    def numbers(self, name: str) -> Array:
        """A field as numbers, with NaN for no data."""
        numbers = _numbers(self.columns[name])
        if isinstance(numbers, str):
            raise InputError(
                f"The field '{name}' of {self.label} must hold numbers, but holds '{numbers}'. "
                "Correct it or, if it names classes, list it as a field of classes."
            )
        return numbers

    def values(self, covariates: Sequence[Covariate]) -> Array:
        """The covariates (n, covariates), each from the field of its name."""
        columns = [self._column(covariate) for covariate in covariates]
        return np.column_stack(columns) if columns else np.empty((len(self), 0))

    def _column(self, covariate: Covariate) -> Array:
        if not covariate.categorical:
            return self.numbers(covariate.name)
        texts, position = _distinct(self.columns[covariate.name])
        known = {label.casefold(): float(code) for code, label in covariate.labels.items()}
        codes = [known.get(text.casefold(), _code(text)) for text in texts]
        return np.asarray(np.array(codes)[position])


@dataclass(frozen=True)
class Places:
    """Covariates (n, covariates), and positions in a frame where those are known."""

    values: Array
    km: Array | None

    def __len__(self) -> int:
        return len(self.values)

    def take(self, keep: Array | slice) -> Places:
        """The places picked by an index."""
        return Places(self.values[keep], None if self.km is None else self.km[keep])


def usable_places(
    table: PointTable,
    covariates: Sequence[Covariate],
    frame: Frame | None,
    what: str,
    progress: Progress,
) -> tuple[Array, Places]:
    """Marks the rows that lack nothing, and gives their places. The others are counted."""
    values = table.values(covariates)
    km = table.km(frame)
    usable: Array = (
        np.ones(len(values), bool) if km is None else np.asarray(np.isfinite(km).all(axis=1))
    )
    progress.leave_out(what, int((~usable).sum()), "no usable coordinates")
    for covariate, column in zip(covariates, values.T):
        missing = usable & np.isnan(column)
        progress.leave_out(what, int(missing.sum()), f"'{covariate.name}' has no value")
        usable &= ~missing
    if not usable.any():
        raise InputError(f"No row of {table.label} has a value in every field that is needed.")
    return usable, Places(values, km).take(usable)


def class_covariate(name: str, tables: Sequence[PointTable]) -> Covariate:
    """A field of classes. Whole numbers are their own codes, and names get codes below zero."""
    texts = {text for table in tables for text in _distinct(table.columns[name])[0]}
    names = {text.casefold(): text for text in sorted(texts) if _code(text) == UNKNOWN_CLASS}
    remedy = f"Merge the classes of '{name}', or use it as a quantity."
    limits.require_at_most(len(names), limits.CLASSES, "classes", remedy)
    return Covariate(name, True, {str(-i): names[key] for i, key in enumerate(sorted(names), 1)})


def _distinct(column: Array) -> tuple[list[str], Array]:
    seen: dict[object, int] = {}
    position = np.fromiter((seen.setdefault(v, len(seen)) for v in column.tolist()), int)
    return [as_text(value) for value in seen], position


def _code(text: str) -> float:
    try:
        number = np.nan if text.upper() in _BLANKS else float(text)
    except ValueError:
        return UNKNOWN_CLASS
    if number == _NO_DATA or np.isnan(number):
        return np.nan
    return number if number.is_integer() and number >= 0 else UNKNOWN_CLASS


def _numbers(column: Array) -> Array | str:
    """A column as numbers, or else the first text in it that is not a number."""
    try:
        numbers = column.astype(float)
    except (TypeError, ValueError):
        numbers = np.full(len(column), np.nan)
        for row, text in enumerate(map(as_text, column.tolist())):
            try:
                numbers[row] = np.nan if text.upper() in _BLANKS else float(text)
            except ValueError:
                return text
    numbers[(numbers == _NO_DATA) | ~(np.abs(numbers) < 1e37)] = np.nan
    return np.asarray(numbers)
