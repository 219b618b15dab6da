"""Records: where a species was seen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TypeVar

import numpy as np

from .. import limits
from ..arrays import Array
from ..progress import Progress
from .details import Details

_Records = TypeVar("_Records", bound="Records")


@dataclass(frozen=True)
class Records:
    """Points in a CRS. `species` indexes `species_names`; `columns` holds other attributes."""

    xy: Array
    crs: str
    species: Array
    species_names: tuple[str, ...]
    label: str = "the records"
    columns: Mapping[str, Array] = field(default_factory=dict)
    details: Details = field(default_factory=Details)

    def __len__(self) -> int:
        return len(self.xy)

    def take(self: _Records, keep: Array) -> _Records:
        """The records picked by a boolean or index array."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {name: v[keep] for name, v in values.items() if isinstance(v, np.ndarray)}
        columns = {name: column[keep] for name, column in self.columns.items()}
        details = self.details.take(keep)
        return replace(self, columns=columns, details=details, **arrays)  # type: ignore[arg-type]

    def without(self: _Records, drop: Array, reason: str, progress: Progress) -> _Records:
        """Leave out the marked records, and count them under this reason."""
        progress.leave_out("records", int(drop.sum()), reason)
        return self.take(~drop) if drop.any() else self

    def of_species(self: _Records, keep: Array) -> _Records:
        """The records of the species marked by a boolean array, numbered afresh."""
        kept = self.take(keep[self.species])
        names = tuple(name for name, wanted in zip(self.species_names, keep) if wanted)
        return replace(kept, species=(np.cumsum(keep) - 1)[kept.species], species_names=names)

    def of_named(self: _Records, names: Sequence[str]) -> _Records:
        """The records of the species with these names, numbered afresh."""
        return self.of_species(np.isin(self.species_names, names))

    def names_of(self, marked: Array) -> list[str]:
        """The names of the species that have a record among those marked by a boolean array."""
        return [self.species_names[index] for index in np.unique(self.species[marked])]

    def counts(self) -> Array:
        """How many records each species has."""
        return np.bincount(self.species, minlength=len(self.species_names))


@dataclass(frozen=True)
class Located(Records):
    """Records inside a study area: their place in its frame, their pixel and its covariates."""

    km: Array = field(default_factory=lambda: np.empty((0, 2)))
    pixel: Array = field(default_factory=lambda: np.empty(0, int))
    values: Array = field(default_factory=lambda: np.empty((0, 0)))


def code_species(names: Iterable[object], progress: Progress) -> tuple[Array, tuple[str, ...]]:
    """Number the species alphabetically; -1 for no name. Case and spacing make no new species."""
    names = list(names)
    seen = {name: index for index, name in enumerate(dict.fromkeys(names))}
    raw = np.fromiter(map(seen.__getitem__, names), int, len(names))
    tidy = [as_text(name) for name in seen]
    commonest: dict[str, str] = {}
    for _, text in sorted(zip(-np.bincount(raw, minlength=len(tidy)), tidy)):
        if text and commonest.setdefault(text.casefold(), text) != text:
            progress.note(f"'{text}' is taken as '{commonest[text.casefold()]}'.")
    remedy = "Check that the species field holds names, and not an id for each record."
    limits.require_at_most(len(commonest), limits.SPECIES, "species", remedy)
    index = {key: i for i, key in enumerate(sorted(commonest))}
    codes = np.array([index.get(text.casefold(), -1) for text in tidy], dtype=int)
    return codes[raw], tuple(commonest[key] for key in index)


def as_text(value: object) -> str:
    """An attribute as a name: single spaces, 12.0 as "12", and "" for nothing."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return " ".join(str(value).split())
