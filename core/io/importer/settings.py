"""What a user can tell the importer. Whatever is left alone is detected."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...backend import backend
from ...geometry.crs import WGS84, is_geographic, transform
from .reasons import OPTIONAL, Reason

# Given as a column's name, this says that the file has no such column.
NO_COLUMN = "-"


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


@dataclass(frozen=True)
class ImportSettings:
    table: str = ""  # the file in an archive, or the sheet in a workbook
    encoding: str = ""
    separator: str = ""
    header_row: int = 0  # from 1
    decimal_mark: str = ""  # "." or ","
    date_order: str = ""  # "dmy", "mdy" or "ymd"
    swap_coordinates: bool | None = None
    projection: Projection | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role: the column's name
    species_name: str = ""  # for a file of one species
    keep_columns: tuple[str, ...] = ()
    max_uncertainty_km: float = 10.0  # 0: no limit
    filters: frozenset[Reason] = frozenset(OPTIONAL)
