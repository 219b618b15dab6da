"""What can be wrong with a raster's values, whichever method will use them.

A fill is a number that stands for no data without being declared so. It lies at one end of the
values, beyond a gap, and many pixels hold exactly it. A long tail has gaps too, but no such pile.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, strided
from ..errors import InputError

CHECK_OVERLAP = "Check that the layers overlap on the map, and that each has the right CRS."
# Nothing is measured as these by chance.
_SURE_CODES = (
    *(sign * (10**digits - 1) for sign in (-1, 1) for digits in range(4, 10)),
    *(-999, -999.9, -9999.9, -99.9, -99.99, -9998, -8888, -7777, -32767, -32768, 32767),
    *(65534, 65535, -(2**31), 2**31 - 1, 2**32 - 1),
)
# These are as often real values, or the ceiling of a scale.
_BYTE_CODES = (-128, 127, 128, 255)
_USUAL_CODES = (*_BYTE_CODES, -99, 99, 999, 200, *range(248, 255))
_HUGE = 1e15
_LARGEST_ORDINARY = 1e9
_END_VALUES = 32  # kept at each end
_MOST_FILLS = 8  # at one end: MODIS has seven
_MANY_VALUES = 20  # with fewer, gaps between them say little
_FEWEST_PIXELS = 100  # that show the shape of a tail
_SAMPLE = 20_000


class Fill(NamedTuple):
    """A value that may mean no data, and the least and greatest of the values that do not."""

    value: float
    pixels: int
    low: float
    high: float
    is_certain: bool
    is_blended: bool = False  # into its neighbours, by whoever resampled the file


@dataclass(frozen=True)
class Ends:
    """The lowest and the highest values of a raster, in order, and a sample of its pixels."""

    values: Array
    counts: Array
    sample: Array
    pixels: int

    @classmethod
    def of(cls, image: Array) -> Ends:
        """Found without sorting all the pixels."""
        valid = image[~np.isnan(image)]
        sample = strided(valid, _SAMPLE).astype(float)
        seen = np.unique(sample)
        pixels = len(valid)
        if len(seen) > 2 * _END_VALUES:
            valid = valid[(valid <= seen[_END_VALUES]) | (valid >= seen[-_END_VALUES])]
        values, counts = np.unique(valid, return_counts=True)
        return cls(_ends(values).astype(float), _ends(counts), sample, pixels)

    @classmethod
    def joined(cls, parts: Sequence[Ends]) -> Ends:
        """Of a raster, from those of its strips."""
        values, which = np.unique(np.concatenate([p.values for p in parts]), return_inverse=True)
        counts = np.bincount(which, np.concatenate([part.counts for part in parts]))
        sample = np.concatenate([part.sample for part in parts])
        return cls(_ends(values), _ends(counts), sample, sum(part.pixels for part in parts))

    def keeping(self, kept: Array) -> Ends:
        """Without the values that are not marked."""
        sample = self.sample[~np.isin(self.sample, self.values[~kept])]
        return Ends(self.values[kept], self.counts[kept], sample, self.pixels)

    def mirrored(self) -> Ends:
        """With the low end on top."""
        return Ends(-self.values[::-1], self.counts[::-1], -self.sample, self.pixels)


def _ends(ordered: Array) -> Array:
    return np.delete(ordered, slice(_END_VALUES, -_END_VALUES))


def require_values(name: str, values: Array) -> None:
    """Refuse a raster with no value in the study area."""
    if np.isnan(values).all():
        raise InputError(f"The raster '{name}' has no value in the study area. {CHECK_OVERLAP}")


def huge_fills_from(ends: Ends) -> float | None:
    """The size from which values are a fill such as 1e20, or blends of it, if there is one."""
    sizes = np.abs(np.concatenate([ends.values, ends.sample]))
    if not len(sizes) or sizes.max() < _HUGE:
        return None
    ordinary = sizes[sizes < _LARGEST_ORDINARY]
    between = (sizes >= _LARGEST_ORDINARY) & (sizes < sizes.max() / 1e5)
    # Columns of gas are huge throughout but for their zeros, and a long tail fills the gap.
    if len(np.unique(ordinary)) < 2 or between.sum() > 0.05 * (sizes >= _LARGEST_ORDINARY).sum():
        return None
    return _LARGEST_ORDINARY


def find_fills(ends: Ends, scaling: tuple[float, float], is_classes: bool) -> list[Fill]:
    """The fills among ordinary numbers. `scaling` turned the file's numbers into these values."""
    is_sure = _among(ends.values, _SURE_CODES, scaling)
    rest = ends.keeping(~is_sure)
    fills = [
        fill
        for value, count in zip(ends.values[is_sure], ends.counts[is_sure])
        for fill in _sure_code(value, int(count), rest, is_classes)
    ]
    if len(rest.values) < 3:
        return fills
    if is_classes:
        return [*fills, *_byte_code(rest)]
    usual = rest.values[_among(rest.values, _USUAL_CODES, scaling)]
    return [*fills, *_far_values(rest, usual, 1), *_far_values(rest.mirrored(), -usual, -1)]


def _among(values: Array, codes: Sequence[float], scaling: tuple[float, float]) -> Array:
    stored = np.array(codes, float)
    known = np.concatenate([stored, stored * scaling[0] + scaling[1]]).astype(np.float32)
    return np.isin(values, known)


def _sure_code(value: float, count: int, rest: Ends, is_classes: bool) -> Iterator[Fill]:
    if len(rest.values) < 2:  # without it the raster would be flat, so it may be the 0 of a mask
        low, high = (rest.values[0],) * 2 if len(rest.values) else (np.nan, np.nan)
        yield Fill(value, count, low, high, False)
        return
    low, high = rest.values[[0, -1]]
    gap = max(low - value, value - high) / (high - low)
    nearest = rest.counts[:10] if value < low else rest.counts[-10:]
    is_far = gap >= (0.25 if is_classes else 1) and (count > 1 or gap >= 10)
    if is_far or value < 0 <= low:
        yield Fill(value, count, low, high, True)
    elif gap > 0 and (_is_pile(count, nearest) or (gap > 0.25 and count > 1)):
        first, last = np.quantile(rest.sample, [0.25, 0.75]) if len(rest.sample) else (low, high)
        is_blended = gap < 0.25 and max(first - value, value - last) > 10 * (last - first) > 0
        yield Fill(value, count, low, high, False, bool(is_blended))


def _is_pile(count: float, neighbours: Array) -> bool:
    return bool(count >= 5 * np.median(neighbours))


def _byte_code(ends: Ends) -> Iterator[Fill]:
    """Codes of classes may be any numbers, so only the limits of a byte are suspect."""
    for end, others in ((0, ends.values[1:]), (-1, ends.values[:-1])):
        value = ends.values[end]
        if value in _BYTE_CODES and np.abs(others - value).min() > 0.25 * np.ptp(others):
            yield Fill(value, int(ends.counts[end]), others[0], others[-1], False)


def _far_values(ends: Ends, usual: Array, sign: int) -> list[Fill]:
    """The most values at the top that stand apart. With a `sign` of -1, `ends` are mirrored."""
    for size in range(min(_MOST_FILLS, len(ends.values) - 2), 0, -1):
        rest = ends.keeping(np.arange(len(ends.values)) < len(ends.values) - size)
        top = list(zip(ends.values[-size:], ends.counts[-size:]))
        if all(_is_apart(value, count, rest, usual, sign) for value, count in top):
            low, high = sorted(sign * rest.values[[0, -1]])
            return [
                Fill(sign * v + 0.0, int(count), low, high, _is_beyond_doubt(v, count, rest))
                for v, count in top
            ]
    return []


def _gap(value: float, rest: Ends) -> float:
    """How far a value lies above the others, in units of their range."""
    return float((value - rest.values[-1]) / np.ptp(rest.values))


def _is_beyond_doubt(value: float, count: float, rest: Ends) -> bool:
    is_far = value != 0 and _gap(value, rest) >= 1000 and len(rest.values) >= _MANY_VALUES
    return is_far and (_is_pile(count, rest.counts[-10:]) or _has_short_tail(rest))


def _is_apart(value: float, count: float, rest: Ends, usual: Array, sign: int) -> bool:
    gap = _gap(value, rest)
    is_pile = _is_pile(count, rest.counts[-10:])
    if len(rest.values) < _MANY_VALUES:
        least = 3 if value in usual else 50 if value == 0 else 1000
        return gap >= least and value % 1 == 0 and count > 1
    if value == 0:
        # Shares and percentages often have a threshold, below which they are 0.
        size = np.abs(rest.values).max()
        return is_pile and size > 1 and gap >= (3 if size <= 100 else 0.5)
    if sign < 0 and value % 1 == 0 and _is_lone_negative(value, is_pile, rest):
        return True
    if value in usual and gap >= 0.2 and (is_pile or _has_short_tail(rest)):
        return True
    if is_pile and gap >= (2 if value % 1 == 0 else 5):
        return True
    return gap >= 3 and _has_short_tail(rest)


def _is_lone_negative(value: float, is_pile: bool, rest: Ends) -> bool:
    """Such as -1 or -200, under amounts that start from zero. Both arguments are mirrored."""
    least, greatest = -rest.values[[-1, 0]]
    if value < 1 or least < 0 or (least > 0 and 1 < greatest < 10):  # the last may be logarithms
        return False
    is_detached = value + least > 2 * np.ptp(rest.values[-10:])
    return bool(is_detached or (is_pile and value in (1, 9)))


def _has_short_tail(rest: Ends) -> bool:
    """Whether the values end near their bulk, as temperatures do and populations do not."""
    if len(rest.sample) < _FEWEST_PIXELS:
        return False
    first, last = np.quantile(rest.sample, [0.25, 0.75])
    return bool(rest.values[-1] - last <= 3 * (last - first))
