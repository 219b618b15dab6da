"""The types that a model file's schema is written in. Each turns a value into JSON, and back.

Whatever is wrong with a file raises `Damaged`. Any other exception is a programmer's error.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError


class Damaged(Exception):
    """The file does not follow the schema. The text says how."""


@dataclass
class Reading:
    """What reading one record needs: its arrays, and the lengths that its named axes have."""

    take_array: Callable[[str], Array]
    lengths: dict[str, int] = field(default_factory=dict)

    def require_length(self, axis: str, length: int) -> None:
        """All axes of one name, in one record, must be equally long."""
        if axis and self.lengths.setdefault(axis, length) != length:
            raise Damaged(f"its parts disagree on the number of {axis}")


class Codec:
    """One type of the schema."""

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        """The value as JSON. Arrays are added to `arrays`, and stand in it by name."""
        raise NotImplementedError

    def read(self, stored: Any, reading: Reading) -> Any:
        """The value that `write` was given."""
        raise NotImplementedError


class Plain(Codec):
    """A text, a number or a boolean."""

    def __init__(self, *types: type) -> None:
        self._types = types

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        return value.item() if isinstance(value, np.generic) else value

    def read(self, stored: Any, reading: Reading) -> Any:
        return _expect(stored, *self._types)


TEXT = Plain(str)
BOOLEAN = Plain(bool)
INTEGER = Plain(int)
REAL = Plain(float, int)


class Numbers(Codec):
    """An array, with a name for each axis whose length is to be checked. With none, any shape."""

    def __init__(self, *axes: str) -> None:
        self._axes = axes

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        name = f"{len(arrays)}.npy"
        arrays[name] = value
        return name

    def read(self, stored: Any, reading: Reading) -> Any:
        array = reading.take_array(_expect(stored, str))
        if array.dtype.kind not in "biuf" or (self._axes and array.ndim != len(self._axes)):
            raise Damaged(f"{stored} is not the array of numbers that belongs there")
        for axis, length in zip(self._axes, array.shape):
            reading.require_length(axis, length)
        return array


class Maybe(Codec):
    """A value or None."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        return None if value is None else self._codec.write(value, arrays)

    def read(self, stored: Any, reading: Reading) -> Any:
        return None if stored is None else self._codec.read(stored, reading)


class Many(Codec):
    """A tuple of like values, whose length may be that of a named axis."""

    def __init__(self, codec: Codec, axis: str = "") -> None:
        self._codec = codec
        self._axis = axis

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        return [self._codec.write(item, arrays) for item in value]

    def read(self, stored: Any, reading: Reading) -> Any:
        reading.require_length(self._axis, len(_expect(stored, list)))
        return tuple(self._codec.read(item, reading) for item in stored)


class ByName(Codec):
    """A dictionary of like values."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        return {name: self._codec.write(item, arrays) for name, item in value.items()}

    def read(self, stored: Any, reading: Reading) -> Any:
        return {n: self._codec.read(item, reading) for n, item in _expect(stored, dict).items()}


class Record(Codec):
    """A dataclass. `stored` gives the type of each field under its name in the file.

    A name in the file never changes. To rename a field in the code, enter it in `renamed` as
    `{name in the file: name in the class}`. A field that a file lacks takes the class's default,
    which is how a later release adds one. `fits_together` checks what the axes cannot.
    """

    def __init__(
        self,
        cls: Any,
        stored: Mapping[str, Codec],
        renamed: Mapping[str, str] | None = None,
        fits_together: Callable[[Any], bool] = lambda _: True,
    ) -> None:
        self._class = cls
        self._stored = stored
        self._attributes = {name: (renamed or {}).get(name, name) for name in stored}
        self._fits_together = fits_together
        unmatched = set(self._attributes.values()) ^ {f.name for f in dataclasses.fields(cls)}
        if unmatched:
            raise TypeError(f"{cls.__name__} and its schema differ in {sorted(unmatched)}")

    def write(self, value: Any, arrays: dict[str, Array]) -> Any:
        return {
            name: codec.write(getattr(value, self._attributes[name]), arrays)
            for name, codec in self._stored.items()
        }

    def read(self, stored: Any, reading: Reading) -> Any:
        inner = Reading(reading.take_array)
        values = {}
        for name, item in _expect(stored, dict).items():
            if name not in self._stored:
                raise Damaged(f"it holds '{name}', perhaps from a newer Effortmap")
            values[self._attributes[name]] = self._stored[name].read(item, inner)
        for one in dataclasses.fields(self._class):
            has_default = {one.default, one.default_factory} != {dataclasses.MISSING}
            if one.name not in values and not has_default:
                raise Damaged(f"it lacks '{one.name}'")
        try:
            record = self._class(**values)
        except InputError as error:  # a setting is out of its bounds
            raise Damaged(str(error)) from error
        if not self._fits_together(record):
            raise Damaged("its parts do not fit together")
        return record


def _expect(stored: Any, *types: type) -> Any:
    if not isinstance(stored, types):
        raise Damaged(f"{stored!r:.40} is not of type {types[0].__name__}")
    return stored
