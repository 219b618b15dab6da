"""Coordinate systems. A CRS is its WKT or "EPSG:n"; x is always east or longitude."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, strided
from ..backend import backend
from ..errors import InputError
from ..wording import by_front_end

WGS84 = "EPSG:4326"
WHERE_TO_SET_CRS = by_front_end(
    qgis="Layer Properties, Source", python="as in read_table(source, crs=3006)"
)
_EQUATOR_KM = 6378.137
_ECCENTRICITY_SQUARED = 0.00669437999014
# A layer's own projection serves as the frame if its lengths are this near the truth.
_LENGTH_TOLERANCE = 0.005


def is_geographic(crs: str) -> bool:
    """Whether coordinates are in degrees."""
    return backend().is_geographic(crs)


def same_crs(first: str, second: str) -> bool:
    """Whether two descriptions mean one CRS."""
    return first == second or backend().same_crs(first, second)


def transform(xy: Array, source: str, target: str) -> Array:
    """Points (n, 2) in another CRS; NaN where that CRS cannot hold them."""
    xy = np.asarray(xy, dtype=float).reshape(-1, 2)
    if same_crs(source, target):
        return xy
    moved = backend().transform(xy, source, target)
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def geocentric(xy: Array, crs: str) -> Array:
    """Points (n, 3) in km from the Earth's centre, where poles and meridians are nothing odd."""
    longitude, latitude = np.radians(transform(xy, crs, WGS84)).T
    radius = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    height = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])


def ground_steps(xy: Array, crs: str, step: float) -> tuple[Array, Array]:
    """The vectors on the ground, in km per unit of the CRS, of a step in x and a step in y."""
    east, north = (
        (geocentric(xy + half, crs) - geocentric(xy - half, crs)) / step
        for half in np.eye(2) * step / 2
    )
    return east, north


def longitude_span(longitudes: Array) -> tuple[float, float]:
    """The shortest run of longitude that holds them all. Its east end may pass 180."""
    ordered = np.unique((longitudes + 180) % 360 - 180)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(np.argmax(gaps))
    west = float(ordered[(widest + 1) % len(ordered)])
    return west, west + 360 - float(gaps[widest])


@dataclass(frozen=True)
class Frame:
    """A projection in which the work is done, with coordinates in kilometres."""

    crs: str
    km_per_unit: float

    def to_km(self, xy: Array, crs: str) -> Array:
        """Points of any CRS in this frame."""
        return transform(xy, crs, self.crs) * self.km_per_unit

    @classmethod
    def around(cls, xy: Array, crs: str, equal_area: bool = False) -> Frame:
        """The points' own projection if it is true to scale there, else a local equal-area one."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        extremes = np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])
        sample = np.concatenate([xy[extremes], strided(xy, 500)])
        if not is_geographic(crs):
            projection = cls(crs, backend().metres_per_unit(crs) / 1000)
            length_error, area_error = projection.distortion(sample * projection.km_per_unit)
            if length_error < _LENGTH_TOLERANCE and (area_error < 1e-4 or not equal_area):
                return projection
        return cls(_local_equal_area(transform(xy, crs, WGS84)), 0.001)

    def distortion(self, km: Array) -> tuple[float, float]:
        """The worst relative error of lengths, and of areas, at these places."""
        steps = ground_steps(km / self.km_per_unit, self.crs, 0.1 / self.km_per_unit)
        east, north = (step / self.km_per_unit for step in steps)
        directions = [east, north, (east + north) / np.sqrt(2), (east - north) / np.sqrt(2)]
        lengths = np.linalg.norm(directions, axis=2)
        areas = np.linalg.norm(np.cross(east, north), axis=1)
        length_error, area_error = (np.nan_to_num(np.abs(v - 1), nan=1) for v in (lengths, areas))
        return float(length_error.max()), float(area_error.max())


def _local_equal_area(degrees: Array) -> str:
    degrees = degrees[np.abs(degrees[:, 1]) <= 90]
    if not len(degrees):
        raise InputError(
            "The coordinates lie nowhere on Earth in the layer's CRS. "
            f"Set the CRS that they were recorded in ({WHERE_TO_SET_CRS})."
        )
    west, east = longitude_span(degrees[:, 0])
    south = degrees[:, 1].min()
    north = degrees[:, 1].max()
    # Rounded, so that a slightly different outline gives the same cells.
    longitude = round((west + east) / 2)
    latitude = round((south + north) / 2)
    if east - west > 270 and south * north > 0:
        latitude = 90 if north > 0 else -90
    return (
        f'PROJCS["Local equal-area",{backend().wkt(WGS84)},'
        f'PROJECTION["Lambert_Azimuthal_Equal_Area"],PARAMETER["latitude_of_center",{latitude}],'
        f'PARAMETER["longitude_of_center",{(longitude + 180) % 360 - 180}],'
        'PARAMETER["false_easting",0],PARAMETER["false_northing",0],'
        'UNIT["metre",1,AUTHORITY["EPSG","9001"]],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    )
