"""Where each record is, and whether the file's coordinates mean what their columns say."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...progress import Progress
from ...wording import by_front_end
from .amounts import read_number
from .batches import Batch, Tally, each, each_array
from .column_roles import ColumnRoles
from .columns import PLANE_X, is_among
from .degrees import join_parts, read_degrees, split_point, split_position
from .grid_references import square_centres
from .reasons import Reason
from .settings import ImportSettings, Projection

# National grids are used a little beyond their stated bounds.
_MARGIN_DEGREES = 5.0
_METRES_IN_DEGREE = 111_200
# Of a square's side. One exact place in 800 lies so near the centre by chance.
_CENTRED = 0.02
_SAYS_DEGREES = re.compile(r"wgs\W?84|4326|deg", re.IGNORECASE)
_WEST_OR_SOUTH = re.compile(r"[\s_(\[°](w|s|west|south)\W*$", re.IGNORECASE)


@dataclass(frozen=True)
class Places:
    """Degrees in WGS 84 (rows,), and for each reason to drop a row, the rows that it marks."""

    longitude: np.ndarray
    latitude: np.ndarray
    faults: dict[Reason, np.ndarray]


@dataclass(frozen=True)
class PlaceReader:
    """How one file's coordinates are to be read."""

    projection: Projection | None = None
    mark: str = "."
    swap: bool = False
    signs: tuple[int, int] = (1, 1)  # -1 for a column of degrees west or south

    @property
    def in_degrees(self) -> bool:
        return self.projection is None or self.projection.in_degrees

    def read(self, x_cells: Sequence[str], y_cells: Sequence[str]) -> Places:
        (x, x_letters), (y, y_letters) = self.numbers(x_cells), self.numbers(y_cells)
        x, y = x * self.signs[0], y * self.signs[1]
        if self.swap:
            x, y, x_letters, y_letters = y, x, y_letters, x_letters
        crossed = np.isin(x_letters, ("N", "S")) | np.isin(y_letters, ("E", "W"))
        empty = np.array([not (a and b) for a, b in zip(x_cells, y_cells)], dtype=bool)
        zero = (x == 0) & (y == 0)
        longitude, latitude, possible = self.locate(x, y)
        swapped = ~possible
        swapped[swapped] = self.locate(y[swapped], x[swapped])[2]
        faults = {
            Reason.NO_COORDINATES: empty,
            Reason.UNREADABLE: np.isnan(x) | np.isnan(y),
            Reason.SWAPPED: swapped | crossed,
            Reason.IMPOSSIBLE: ~possible & ~(zero & np.isfinite(longitude + latitude)),
            Reason.ZERO: zero,
        }
        return Places(longitude, latitude, faults)

    def numbers(self, cells: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The values of a column, and their hemisphere letters."""
        no_letters = np.full(len(cells), "")
        if not self.in_degrees:
            return each_array(lambda cell: read_number(cell, self.mark), cells, float), no_letters
        try:
            if "_" not in "".join(cells):  # which float() would pass over
                return np.array([float(cell or "nan") for cell in cells]), no_letters
        except ValueError:
            pass
        values, letters = zip(*each(read_degrees, cells))
        return np.array(values), np.array(letters)

    def locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Longitude, latitude, and whether the CRS can have a point there."""
        usable = _on_earth(x, y) if self.in_degrees else np.isfinite(x) & np.isfinite(y)
        longitude, latitude = np.where(usable, x, math.nan), np.where(usable, y, math.nan)
        if self.projection is None or not usable.any():
            return longitude, latitude, usable
        longitude[usable], latitude[usable] = self.projection.to_wgs84(x[usable], y[usable])
        usable = _on_earth(longitude, latitude)
        longitude[~usable] = latitude[~usable] = math.nan
        if self.projection.bounds:
            usable &= _near(longitude, latitude, self.projection.bounds)
        return longitude, latitude, usable


def coordinate_cells(batch: Batch) -> tuple[list[str], list[str]]:
    """The text of x and y. iNaturalist gives trusted users the true place of obscured records."""
    x, y = _written_cells(batch)
    for index in np.flatnonzero(has_true_place(batch)):
        x[index], y[index] = batch["private_longitude"][index], batch["private_latitude"][index]
    return x, y


def _written_cells(batch: Batch) -> tuple[list[str], list[str]]:
    if "longitude" in batch.roles:
        return _whole_cells(batch, "longitude"), _whole_cells(batch, "latitude")
    wkt = "geometry" in batch.roles
    pairs = each(split_point, batch["geometry"]) if wkt else each(split_position, batch["position"])
    return [x for x, _ in pairs], [y for _, y in pairs]


def fill_from_grid(batch: Batch, x: list[str], y: list[str]) -> np.ndarray:
    """Give rows with no coordinates their square's centre. Returns its side in metres, or NaN."""
    sides = np.full(len(batch), math.nan)
    if "grid" in batch.roles:
        references = batch["grid"]
        rows = [row for row, cell in enumerate(references) if cell and not (x[row] and y[row])]
        centres = square_centres([references[row] for row in rows])
        sides[rows] = centres[:, 2]
        for row, (longitude, latitude, side) in zip(rows, centres.tolist()):
            is_read = not math.isnan(side)
            x[row] = f"{longitude:.7f}" if is_read else f"({references[row][:60]})"
            y[row] = f"{latitude:.7f}" if is_read else x[row]
    return sides


def sides_of_centred(batch: Batch, places: Places) -> np.ndarray:
    """The side of a row's square, where its coordinates are only that square's centre, or NaN."""
    if "grid" not in batch.roles:
        return np.full(len(batch), math.nan)
    unstated = ["" if stated else cell for cell, stated in zip(batch["grid"], batch["uncertainty"])]
    longitude, latitude, side = square_centres(unstated).T
    east = (places.longitude - longitude) * np.cos(np.radians(latitude))
    metres = np.hypot(east, places.latitude - latitude) * _METRES_IN_DEGREE
    return np.where(metres < _CENTRED * side, side, math.nan)


def _whole_cells(batch: Batch, role: str) -> list[str]:
    """A coordinate, with the parts of it that stand in other columns."""
    parts = [f"{role}_{part}" for part in ("minutes", "seconds", "hemisphere")]
    if not any(part in batch.roles for part in parts):
        return list(batch[role])
    return list(map(join_parts, batch[role], *(batch[part] for part in parts)))


def has_true_place(batch: Batch) -> np.ndarray:
    """Marks the rows that have iNaturalist's private coordinates."""
    if "private_latitude" not in batch.roles:
        return np.zeros(len(batch), dtype=bool)
    return each_array(bool, batch["private_longitude"]) & each_array(
        bool, batch["private_latitude"]
    )


@dataclass
class PlaceEvidence:
    """Looks at all coordinates before any is believed."""

    roles: ColumnRoles
    settings: ImportSettings
    tally: Tally = field(default_factory=Tally)

    @property
    def reader(self) -> PlaceReader:
        """The reader that the settings alone give, before the evidence is weighed."""
        settings = self.settings
        swap = bool(settings.swap_coordinates)
        return PlaceReader(settings.projection, settings.decimal_mark or ".", swap)

    def add(self, batch: Batch, x_cells: list[str], y_cells: list[str]) -> None:
        reader = self.reader
        x, y = reader.numbers(x_cells)[0], reader.numbers(y_cells)[0]
        faults = reader.read(x_cells, y_cells).faults
        aligned = ~batch.misaligned()
        given = ~faults[Reason.NO_COORDINATES] & ~faults[Reason.ZERO] & aligned
        numeric = given & ~faults[Reason.UNREADABLE]
        swapped = numeric & faults[Reason.SWAPPED]
        kinds = {
            "given": given,
            "numeric": numeric,
            "swapped": swapped,
            "impossible": numeric & faults[Reason.IMPOSSIBLE] & ~swapped,
            "far east or west": numeric & ~swapped & (np.abs(y if reader.swap else x) > 90),
            "like degrees": numeric & _on_earth(x, y),
            "0 to 360": numeric & (x > 180) & (x <= 360) & (np.abs(y) <= 90),
            "negative x": x < 0,
            "negative y": y < 0,
        }
        for kind, where in kinds.items():
            self.tally.add(kind, where, batch, x_cells, y_cells)

    def decide(self, mark: str, progress: Progress) -> PlaceReader:
        """The reader for this file. Raises InputError if the axes or the CRS look wrong."""
        counts = self.tally.counts
        if counts["given"] and not counts["numeric"]:
            raise InputError(
                f"No coordinates in {self._columns} can be read (x, y on "
                f"{self.tally.examples['given']}). Give decimal degrees, degrees, minutes and "
                "seconds, projected coordinates with their CRS, or British, Irish or MGRS grid "
                "references."
            )
        self._check_swap(progress)
        self._check_crs(progress)
        signs = self._sign("longitude", "x", progress), self._sign("latitude", "y", progress)
        return replace(self.reader, mark=mark, signs=signs)

    @property
    def _columns(self) -> str:
        of_place = [r for r in ("longitude", "latitude", "position", "geometry") if r in self.roles]
        return " and ".join(f"'{self.roles.name(role)}'" for role in of_place or ["grid"])

    def _check_swap(self, progress: Progress) -> None:
        counts = self.tally.counts
        swapped = counts["swapped"]
        share = swapped / max(counts["numeric"], 1)
        # Where few rows can tell, as around 90° E, the rest would be misplaced without a trace.
        telling = swapped > 1 and share >= 0.1 and not counts["far east or west"] > swapped
        if self.settings.swap_coordinates is None and (share > 0.5 or telling):
            raise InputError(
                f"The columns {self._columns} look swapped: latitude and longitude are impossible "
                f"as they stand, and possible the other way round ({self.tally.cite('swapped')}). "
                + by_front_end(
                    qgis="Set `swap_coordinates` to 'swapped' if they are, or else to 'as named'.",
                    python="Set `swap_coordinates` to True if they are, or else to False.",
                )
            )
        if swapped:
            progress.warn(
                f"Latitude and longitude look swapped ({self.tally.cite('swapped')}). Those rows "
                "are dropped.",
                remedy="Check on the map that the others are in the right place.",
                code="swapped_coordinates",
            )

    def _check_crs(self, progress: Progress) -> None:
        counts = self.tally.counts
        projection = self.settings.projection
        half = counts["numeric"] / 2
        past_180 = counts["0 to 360"] > max(half / 5, counts["impossible"] / 2, 1)
        if past_180 and self.reader.in_degrees and not counts["negative x"]:
            raise InputError(
                f"The longitudes seem to run from 0 to 360 ({self.tally.cite('0 to 360')}). "
                "Subtract 360 from those above 180."
            )
        if projection and not projection.in_degrees and counts["like degrees"] > half:
            raise InputError(
                f"The coordinates in {self._columns} look like degrees, but {projection.name} is "
                "a projected CRS. Leave `crs` empty, or name the projected columns."
            )
        if counts["impossible"] > half:
            where = f"far outside the area of {projection.name}" if projection else "not degrees"
            raise InputError(
                f"The coordinates in {self._columns} are {where} "
                f"({self.tally.cite('impossible')}). If they are projected, give their CRS in "
                "`crs`. If a spreadsheet has lost their decimal marks, import the original file."
            )
        x_name = self.roles.name("longitude")
        if projection is None and is_among(x_name, PLANE_X) and not _SAYS_DEGREES.search(x_name):
            progress.warn(
                f"{self._columns} are taken for longitude and latitude in degrees.",
                remedy="If they are not, give their CRS in `crs`.",
                code="assumed_crs",
            )

    def _sign(self, role: str, axis: str, progress: Progress) -> int:
        """Degrees under a name like "Longitude (W)" are often written without their minus."""
        name = self.roles.name(role)
        signed = self.tally.counts[f"negative {axis}"]
        if signed or not self.reader.in_degrees or not _WEST_OR_SOUTH.search(name):
            return 1
        progress.warn(
            f"The degrees in '{name}' have no sign, and are made negative as it says.",
            remedy="Check that the points are in the right hemisphere.",
            code="assumed_sign",
        )
        return -1


def _on_earth(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    return (np.abs(longitude) <= 180) & (np.abs(latitude) <= 90)


def _near(longitude: np.ndarray, latitude: np.ndarray, bounds: tuple[float, ...]) -> np.ndarray:
    west, south, east, north = bounds
    # One UTM zone often serves a whole country: Norway stretches zone 33 by 13°.
    margin = 4 * _MARGIN_DEGREES
    span = (east - west) % 360 or 360
    along = (longitude - west + margin) % 360 <= span + 2 * margin
    return along & (latitude >= south - _MARGIN_DEGREES) & (latitude <= north + _MARGIN_DEGREES)
