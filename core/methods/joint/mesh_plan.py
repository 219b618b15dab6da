"""A mesh drawn from records alone, before any raster is read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ...arrays import Array
from ...data.records import Records
from ...errors import InputError
from ...geometry.crs import Frame
from ...geometry.polygons import Polygons
from ...progress import Progress
from .mesh import Mesh, count_records, size_for_records, tile_mesh
from .settings import MeshSettings


@dataclass(frozen=True)
class MeshPlan:
    """Cells in a frame's km, with what they keep."""

    frame: Frame
    mesh: Mesh
    records: Array
    kept: Array
    record_share: float
    area_share: float


def plan_mesh(
    records: Records, boundary: Polygons | None, settings: MeshSettings, progress: Progress
) -> MeshPlan:
    """Cells over the boundary or, with none, over the records' convex hull."""
    frame, outline, km = _outline_and_records(records, boundary, progress)
    size = settings.cell_size
    if size is None:
        smallest = float(np.ptp(outline.xy, axis=0).max()) / 100
        size, reason = size_for_records(km, settings.shape, settings.min_records, smallest)
        progress.note(f"The cell size is {size:g} km, since {reason}.")
    mesh = tile_mesh(size, settings.shape, outline, km, settings.min_records, progress)
    counts = count_records(mesh, km)
    kept = counts >= max(settings.min_records, 1)
    area = count_records(mesh, _lattice(outline))
    shares = counts[kept].sum() / len(km), area[kept].sum() / max(area.sum(), 1)
    progress.note(kept_summary(kept, *shares))
    if not kept.any():
        progress.warn(
            f"No cell holds {settings.min_records} records.",
            remedy="Choose larger cells.",
            code="thin_cells",
        )
    return MeshPlan(frame, mesh, counts, kept, *map(float, shares))


def kept_summary(kept: Array, record_share: float, area_share: float) -> str:
    """What a mesh keeps, in words."""
    return (
        f"{kept.sum():,} of {len(kept):,} cells are kept. They hold {record_share:.0%} of the "
        f"records and {area_share:.0%} of the area."
    )


def _outline_and_records(
    records: Records, boundary: Polygons | None, progress: Progress
) -> tuple[Frame, Polygons, Array]:
    """The frame, the area to cover in it, and the places (records, 2) of the records inside."""
    source = records if boundary is None else boundary
    frame = Frame.around(source.xy, source.crs)
    km = frame.to_km(records.xy, records.crs)
    inside = np.isfinite(km).all(axis=1)
    outline = _hull(km[inside]) if boundary is None else boundary.in_frame(frame)
    if boundary is not None:
        inside = outline.locate(km) >= 0
    progress.leave_out("records", int((~inside).sum()), "outside the study area")
    if not inside.any():
        raise InputError(
            f"No point of {records.label} lies in the study area. Check that the layers overlap "
            "on the map, and that each has the right CRS."
        )
    return frame, outline, km[inside]


def _hull(km: Array) -> Polygons:
    """The convex hull, widened a little so that records on one line still enclose an area."""
    margin = max(float(np.ptp(km, axis=0).max()) / 1e4, 0.001)
    if len(km) > 1000:
        km = km[ConvexHull(np.vstack([km, km[0] + margin * np.eye(2)])).vertices % len(km)]
    padded = (km[:, None] + margin * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).reshape(-1, 2)
    return Polygons.from_corners(padded[ConvexHull(padded).vertices][None])


def _lattice(outline: Polygons) -> Array:
    """Points spread evenly inside, whose count stands for area."""
    low = outline.xy.min(axis=0)
    high = outline.xy.max(axis=0)
    steps = np.arange(300_000)[:, None] * [0.7548776662, 0.5698402910] % 1
    points = low + steps * (high - low)
    return np.asarray(points[outline.locate(points) >= 0])
