"""British, Irish and military (MGRS) grid references, as the centres and sides of their squares."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...geometry.crs import WGS84, transform

_BRITISH, _IRISH, _CHANNEL_ISLANDS = "EPSG:27700", "EPSG:29903", "EPSG:23030"
# The national grids letter a block of five by five squares from its north-west corner.
_BLOCK = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
# The 2 km squares of a 10 km square are lettered up each column, from the south-west.
_TETRADS = "ABCDEFGHIJKLMNPQRSTUVWXYZ"
_MGRS_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_BANDS = "CDEFGHJKLMNPQRSTUVWX"  # of 8° of latitude, from 80° S
_NATIONAL = re.compile(
    r"(W[AV]|[HNOST][A-HJ-Z]|I?[A-DF-HJL-OQ-TV-Y])(\d{0,10})([NS][EW]|[A-NP-Z])?"
)
_MGRS = re.compile(r"(\d\d?)([C-HJ-NP-X])([A-HJ-NP-Z])([A-HJ-NP-V])(\d{0,10})")
_SIDE = 100_000  # of a lettered square, in metres
_CYCLE = 20 * _SIDE  # after which MGRS repeats its rows' letters
_METRES_PER_DEGREE = 110_950  # of latitude on a UTM zone's meridian, near enough to find a cycle


class Square(NamedTuple):
    """A square by its south-west corner and its side, in metres."""

    crs: str
    x: float
    y: float
    side: float


@lru_cache(maxsize=40_000)
def read_square(text: str) -> Square | None:
    """The square that a reference such as SU412153, SU41A, J3374 or 33UXP0412 names."""
    parts = text[:40].upper().replace("-", " ").split()
    numbers = [part for part in parts[1:] if part.isdecimal()]
    if len(numbers) == 2 and len(numbers[0]) != len(numbers[1]):
        return None
    joined = "".join(parts)
    if match := _MGRS.fullmatch(joined):
        return _military(int(match[1]), *match.group(2, 3, 4, 5))
    if match := _NATIONAL.fullmatch(joined):
        return _national(match[1], match[2], match[3] or "")
    return None


def square_centres(cells: Sequence[str]) -> np.ndarray:
    """Longitude, latitude and the square's side in metres (rows, 3), or NaN for no reference."""
    squares = list(map(read_square, cells))
    centres = np.full((len(cells), 3), math.nan)
    for crs in {square.crs for square in squares if square}:
        chosen = {row: one[1:] for row, one in enumerate(squares) if one and one.crs == crs}
        x, y, side = np.array(list(chosen.values()), float).T
        middles = np.column_stack([x + side / 2, y + side / 2])
        centres[list(chosen)] = np.column_stack([transform(middles, crs, WGS84), side])
    return centres


def _national(letters: str, digits: str, suffix: str) -> Square | None:
    square = _within(_lettered(letters), digits)
    if square is None or not suffix:
        return square
    if len(digits) != 2:
        return None
    if len(suffix) == 2:
        side, column, row = 5000, int(suffix[1] == "E"), int(suffix[0] == "N")
    else:
        side, (column, row) = 2000, divmod(_TETRADS.index(suffix), 5)
    return Square(square.crs, square.x + side * column, square.y + side * row, side)


def _lettered(letters: str) -> Square:
    if letters in ("WA", "WV"):
        return Square(_CHANNEL_ISLANDS, 5 * _SIDE, (55 if letters == "WA" else 54) * _SIDE, _SIDE)
    from_top, column = divmod(_BLOCK.index(letters[-1]), 5)
    x, y = column * _SIDE, (4 - from_top) * _SIDE
    if len(letters) == 1 or letters[0] == "I":
        return Square(_IRISH, x, y, _SIDE)
    # The first letter names a square of 500 km, and the origin is the corner of S.
    from_top, column = divmod(_BLOCK.index(letters[0]), 5)
    return Square(_BRITISH, x + (column - 2) * 5 * _SIDE, y + (3 - from_top) * 5 * _SIDE, _SIDE)


def _military(zone: int, band: str, column: str, row: str, digits: str) -> Square | None:
    # Neighbouring zones take their columns from the next eight letters, and shift their rows.
    east = _MGRS_LETTERS.index(column) - 8 * ((zone - 1) % 3) + 1
    north = (_MGRS_LETTERS.index(row) - (0 if zone % 2 else 5)) % 20 * _SIDE
    if not (1 <= zone <= 60 and 1 <= east <= 8):
        return None
    latitude = 8 * _BANDS.index(band) - (74 if band == "X" else 76)  # of the band's middle
    middle = latitude * _METRES_PER_DEGREE + (10_000_000 if latitude < 0 else 0)
    north += _CYCLE * round((middle - north - _SIDE / 2) / _CYCLE)
    if abs(north + _SIDE / 2 - middle) > (7.5 if band == "X" else 5.3) * _SIDE:
        return None
    crs = f"EPSG:{(32700 if latitude < 0 else 32600) + zone}"
    return _within(Square(crs, east * _SIDE, north, _SIDE), digits)


def _within(square: Square, digits: str) -> Square | None:
    """The first half of the digits counts east, and the second north."""
    half, is_odd = divmod(len(digits), 2)
    if is_odd:
        return None
    side = _SIDE / 10**half
    east, north = int(digits[:half] or 0), int(digits[half:] or 0)
    return Square(square.crs, square.x + east * side, square.y + north * side, side)
