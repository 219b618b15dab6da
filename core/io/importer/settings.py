"""What a user can tell the importer. Whatever is left alone is detected."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...backend import backend
from ...data.settings import Choice, Choices, Crs, Declared, Names, Number, Text, declare
from ...errors import InputError
from ...geometry.crs import WGS84, is_geographic, transform
from .reasons import OPTIONAL, Reason
from .seasons import Season, chosen_months

# Given as a column's name, this says that the file has no such column.
NO_COLUMN = "-"
# The parts that a user may name a column for. Each has the setting `<role>_column`.
COLUMN_ROLES = (
    "species", "longitude", "latitude", "date", "observer", "count", "uncertainty", "id", "status",
    "grid",
)  # fmt: skip
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Projection:
    """The CRS of a file that is not in WGS 84 degrees."""

    name: str
    in_degrees: bool
    crs: str
    # West, south, east and north of where the CRS is meant to be used, if known.
    bounds: tuple[float, float, float, float] | None = None

    @classmethod
    def of(cls, crs: str, name: str = "") -> Projection:
        """From WKT or "EPSG:n"."""
        return cls(name or crs, is_geographic(crs), crs, backend().area_of_use(crs))

    def to_wgs84(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Longitudes and latitudes, as two rows."""
        return transform(np.column_stack([x, y]), self.crs, WGS84).T


def _column(label: str, parameter: str = "") -> Any:
    help = "Its name in the header. Left empty, it is detected. A hyphen (-) says there is none."
    return declare(Text(label, help, advanced=True, parameter=parameter))


def _year(label: str, side: str) -> Any:
    help = f"Records from {side} this year are dropped, as are those with no year."
    return declare(Number(label, help, high=9999, whole=True, zero_is_unset=True))


@dataclass(frozen=True)
class ImportSettings(Declared):
    """What a file cannot tell, what to drop, and an override for each thing that is detected."""

    crs: str = declare(
        Crs("CRS of the coordinates", "Leave it empty for degrees in WGS 84, as portals give them.")
    )
    date_order: str | None = declare(
        Choice(
            "Date order",
            "How to read the likes of 03/04/2020. It is detected if any date shows it.",
            options=(None, "dmy", "mdy", "ymd"),
            shown=("detect", "day first", "month first", "year first"),
        )
    )
    max_uncertainty: float = declare(
        Number(
            "Largest uncertainty (km)",
            "Records whose place is less certain than so many km are dropped. Those that state no "
            "uncertainty are kept. 0 means no limit.",
            10.0,
        )
    )
    keep: tuple[str, ...] = declare(
        Choices(
            "Keep, rather than drop",
            "Each reason that is chosen turns a filter off.",
            options=tuple(reason.value for reason in OPTIONAL),
        )
    )
    extra_columns: tuple[str, ...] = declare(
        Names("Other columns to carry over", "Their names, such as datasetKey, family.")
    )
    table: str = declare(
        Text("File in the archive, or sheet", "Needed only if several hold records.", advanced=True)
    )
    encoding: str = declare(
        Text("Encoding", "Such as UTF-8, cp1252 or cp1250. Left empty: detected.", advanced=True)
    )
    separator: str = declare(
        Text("Separator", "One character, or tab or space. Left empty: detected.", advanced=True)
    )
    header_row: int | None = declare(
        Number("Header row", "The row with the names, from 1.", low=1, whole=True, advanced=True)
    )
    decimal_mark: str | None = declare(
        Choice(
            "Decimal mark",
            "Settles whether 1,250 has decimals or is over a thousand.",
            options=(None, ".", ","),
            shown=("detect", "point", "comma"),
            advanced=True,
        )
    )
    swap_coordinates: bool | None = declare(
        Choice(
            "Coordinate order",
            "Swapped, the latitude column is read as longitude, and the other way round.",
            options=(None, False, True),
            shown=("detect", "as named", "swapped"),
            advanced=True,
            parameter="COORDINATE_ORDER",
        )
    )
    species_column: str = _column("Species column")
    longitude_column: str = _column("Longitude or x column", "X_COLUMN")
    latitude_column: str = _column("Latitude or y column", "Y_COLUMN")
    date_column: str = _column("Date column")
    observer_column: str = _column("Observer column")
    count_column: str = _column("Count column")
    uncertainty_column: str = _column("Uncertainty column")
    id_column: str = _column("Record id column")
    status_column: str = _column("Presence or absence column")
    species_name: str = declare(
        Text("Species of all records", "For a file that does not name it.", advanced=True)
    )
    first_year: int | None = _year("First year", "before")
    last_year: int | None = _year("Last year", "after")
    months: tuple[str, ...] = declare(
        Names(
            "Months",
            "Only records of these months are kept: numbers from 1 to 12, names, or ranges such as "
            "4-7 and 11-2. Left empty, all are.",
        )
    )
    drop_where: tuple[str, ...] = declare(
        Names(
            "Drop rows where",
            "Columns with the values that mark a row to leave out, as in "
            "checked=no; origin=zoo|garden. Nothing after the = stands for an empty cell.",
            advanced=True,
        )
    )
    species_columns: tuple[str, ...] = declare(
        Names(
            "Columns that are species",
            "For a table with a column of counts for each species: their names, or a run such as "
            "Robin to Wren. Left empty, those with scientific names are detected.",
            advanced=True,
        )
    )
    grid_column: str = _column("Grid reference column")

    def __post_init__(self) -> None:
        super().__post_init__()
        tidied = {
            "encoding": self.encoding.strip(),
            "separator": _SEPARATOR_NAMES.get(self.separator.strip().lower(), self.separator),
            "species_name": " ".join(self.species_name.split()),
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if (self.season.first_year or 0) > (self.season.last_year or math.inf):
            raise InputError("`first_year` is after `last_year`. Swap them.")

    @cached_property
    def season(self) -> Season:
        """The years and months to keep."""
        return Season(self.first_year, self.last_year, chosen_months(self.months))

    @cached_property
    def projection(self) -> Projection | None:
        """The CRS that was given, if any."""
        is_wkt = "[" in self.crs
        return (
            Projection.of(self.crs, "the given CRS" if is_wkt else self.crs) if self.crs else None
        )

    @cached_property
    def columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        named = {role: getattr(self, f"{role}_column").strip() for role in COLUMN_ROLES}
        return {role: column for role, column in named.items() if column}

    @cached_property
    def filters(self) -> frozenset[Reason]:
        """The optional reasons for dropping a row that apply."""
        return frozenset(reason for reason in OPTIONAL if reason.value not in self.keep)
