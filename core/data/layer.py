"""The small protocol through which a front end supplies a vector layer or a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ..arrays import Array
from ..progress import Progress


@dataclass(frozen=True)
class Shapes:
    """Each row's geometry as flat, little-endian well-known binary, or b"", with its fields."""

    wkb: list[bytes]
    ids: Sequence[int]  # by which the user knows the rows
    columns: dict[str, Array]


class Layer(Protocol):
    """Rows with fields and, perhaps, geometry. Only the fields that are asked for are read.

    A field's name is matched in any letter case. Asking for one that is not there, or reading a
    layer with no rows, raises InputError.
    """

    @property
    def name(self) -> str:
        """The layer's bare name, such as "bees"."""

    @property
    def label(self) -> str:
        """How messages name it, such as "the layer 'bees'"."""

    @property
    def fields(self) -> Sequence[str]:
        """The names of all its fields."""

    @property
    def crs(self) -> str:
        """The layer's CRS as WKT or "EPSG:n", or "" if it has none."""

    @property
    def has_geometry(self) -> bool:
        """False for a plain table."""

    def columns(self, fields: Sequence[str], progress: Progress) -> dict[str, Array]:
        """Some fields, with None or NaN for an empty value."""

    def points(self, fields: Sequence[str], progress: Progress) -> tuple[Array, dict[str, Array]]:
        """Coordinates (rows, 2) with NaN for none, and some fields. Other shapes are refused."""

    def shapes(self, fields: Sequence[str], progress: Progress) -> Shapes:
        """Geometry of any kind, and some fields."""


def field_if_present(layer: Layer, field: str) -> str:
    """The field's name if the layer has it in any letter case, or else ""."""
    return field if field.casefold() in map(str.casefold, layer.fields) else ""
