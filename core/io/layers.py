"""Reading a front end's layers as core's records, polygons, features and tables of points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..audit.absences import absent_rows, without_absences
from ..audit.records import warn_of_pooling, with_species, with_usable_places
from ..data.access import Access
from ..data.layer import Layer
from ..data.points import PointTable
from ..data.records import Records, as_text, code_species
from ..errors import InputError
from ..geometry.crs import WGS84, is_geographic
from ..geometry.distances import Features
from ..geometry.polygons import Polygons
from ..geometry.repair import repair_polygons
from ..geometry.wkb import geometry_kind
from ..progress import Progress
from ..wording import by_front_end, capitalised, first_few
from .cells import plain_columns
from .detail_fields import detail_fields, fields_to_read
from .details import read_details
from .importer.columns import guess_column

_SET_CRS = by_front_end(
    qgis="Set its CRS under Layer Properties, Source.",
    python="Give it one, as in read_table(source, crs=3006).",
)
_GIVE_COORDINATES = by_front_end(
    qgis="Open the file with `import_records()` first.",
    python="Name its coordinates, as in read_table(source, x='east', y='north', crs=3006).",
)


@dataclass(frozen=True)
class PolygonRows:
    """A layer's polygons, with the row of the layer that each came from, and some fields."""

    polygons: Polygons
    rows: Array
    columns: dict[str, Array]


def read_records(
    layer: Layer, species_field: str, progress: Progress, fields: Sequence[str] = ()
) -> Records:
    """Read a layer's sightings, with their details for the audit. Absences are left out."""
    rows = read_rows(layer, species_field, progress, fields, with_details=True)
    return without_absences(rows, progress)


def read_rows(
    layer: Layer,
    species_field: str,
    progress: Progress,
    fields: Sequence[str] = (),
    with_details: bool = False,
) -> Records:
    """Read a layer as Records with these further fields, dropping rows with no species or place.

    Absences stay, as surveys and visits need. With no species field, all are of one species, named
    as the layer. Raises InputError if no row is left.
    """
    records = _all_records(layer, species_field, fields, with_details, progress)
    records = with_usable_places(records, progress)
    if not len(records):
        raise InputError(
            f"No point of {layer.label} has usable coordinates. Check that its CRS is the one "
            "they were recorded in, and that latitude and longitude are not swapped."
        )
    records = with_species(records, progress)
    if not len(records):
        raise InputError(
            f"The field '{species_field}' of {layer.label} is empty in every record. Choose the "
            "field that names the species."
        )
    return records


def read_record_chunk(layer: Layer, species_field: str, progress: Progress) -> Records:
    """As `read_records`, for one chunk of many, of which no row need be left."""
    records = _all_records(layer, species_field, (), True, progress)
    records = with_species(with_usable_places(records, progress), progress)
    reason = "an absence, by its status or a count of 0"
    return records.without(absent_rows(records), reason, progress)


def read_pooled_records(
    layer: Layer, progress: Progress, fields: Sequence[str] = (), keep_absences: bool = False
) -> tuple[Records, set[str]]:
    """Read a layer as one species. Also gives the names in what looks like a species field."""
    read = read_rows if keep_absences else read_records
    guessed = guess_column(layer.fields, "species")
    if guessed is None or guessed in fields:
        return read(layer, "", progress, fields), set()
    records = read(layer, "", progress, [*fields, guessed])
    names = {as_text(name) for name in dict.fromkeys(records.columns[guessed].tolist())} - {""}
    warn_of_pooling(guessed, layer.name, names, progress)
    return records, names


def _all_records(
    layer: Layer, species_field: str, fields: Sequence[str], with_details: bool, progress: Progress
) -> Records:
    audited = detail_fields(layer.fields, [species_field]) if with_details else {}
    wanted = dict.fromkeys(filter(None, [species_field, *fields, *fields_to_read(audited)]))
    xy, crs, columns = _places(layer, list(wanted), progress)
    names = columns[species_field].tolist() if species_field else [layer.name] * len(xy)
    species, species_names = code_species(names, progress)
    others = {name: columns[name] for name in fields}
    details = read_details(audited, columns, len(xy))
    return Records(xy, crs, species, species_names, layer.label, others, details)


def _places(
    layer: Layer, fields: Sequence[str], progress: Progress
) -> tuple[Array, str, dict[str, Array]]:
    if layer.has_geometry:
        crs = require_crs(layer)
        xy, columns = layer.points(fields, progress)
        return xy, crs, plain_columns(columns, layer.label, progress)
    axes = _coordinate_fields(layer)
    if not axes:
        raise InputError(
            f"{capitalised(layer.label)} has no geometry, and no longitude and latitude columns. "
            + _GIVE_COORDINATES
        )
    columns = plain_columns(layer.columns([*axes, *fields], progress), layer.label, progress, axes)
    try:
        xy = np.column_stack([as_numbers(columns, name, layer.label) for name in axes])
    except InputError as error:
        advice = "If the rows are records, `import_records()` drops those that cannot be read."
        raise InputError(f"{error} {advice}") from None
    progress.note(
        f"{capitalised(layer.label)} has no geometry: '{axes[0]}' and '{axes[1]}' are taken as "
        "longitude and latitude in WGS 84."
    )
    return xy, WGS84, columns


def _coordinate_fields(layer: Layer) -> list[str]:
    """The fields that look like x and y, or none unless both do."""
    x, y = (guess_column(layer.fields, role) for role in ("longitude", "latitude"))
    return [] if x is None or y is None else [x, y]


def require_crs(layer: Layer) -> str:
    """The CRS of a layer that must be placed on the map."""
    if not layer.crs:
        raise InputError(
            f"{capitalised(layer.label)} has no CRS, so it cannot be placed on the map. {_SET_CRS}"
        )
    return layer.crs


def as_numbers(columns: dict[str, Array], field: str, label: str) -> Array:
    """A column as numbers, with NaN for an empty value. Any other text raises InputError."""
    if columns[field].dtype.kind in "biuf":
        return columns[field].astype(float)
    values = np.full(len(columns[field]), np.nan)
    for row, value in enumerate(columns[field].tolist()):
        try:
            if value is not None and str(value).strip() not in ("", "NA"):
                values[row] = float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"The field '{field}' of {label} must hold numbers, but row {row + 1} has "
                f"'{value}'. Correct it, or choose another field."
            ) from None
    return values


def read_point_table(
    layer: Layer, fields: Sequence[str], progress: Progress, crs: str = "", guess_crs: bool = True
) -> PointTable:
    """Read points and these fields, with or without coordinates.

    `crs` serves where the layer has none. Failing that, with `guess_crs`, numbers that can be
    degrees are taken as WGS 84. Any others lie on an unknown plane.
    """
    xy, columns = _optional_places(layer, fields, progress)
    if xy is None:
        return PointTable(None, "", columns, layer.label)
    stated = layer.crs if layer.has_geometry else ""
    could_be_degrees = np.mean((np.abs(xy) > [360, 90]).any(axis=1)) < 0.5
    if stated and is_geographic(stated) and not could_be_degrees:
        progress.warn(
            f"The CRS of {layer.label} is in degrees, but its coordinates cannot be, so that CRS "
            "is not used.",
            remedy="Give it the CRS that its coordinates are in.",
            code="assumed_crs",
        )
        stated = ""
    crs = stated or crs
    if not crs:
        crs = WGS84 if guess_crs and could_be_degrees else ""
        taken = "in degrees (WGS 84)" if crs else "in a plane"
        progress.note(f"{capitalised(layer.label)} has no CRS. It is taken to be {taken}.")
    return PointTable(xy, crs, columns, layer.label)


def _optional_places(
    layer: Layer, fields: Sequence[str], progress: Progress
) -> tuple[Array | None, dict[str, Array]]:
    if layer.has_geometry:
        xy, columns = layer.points(fields, progress)
        return xy, plain_columns(columns, layer.label, progress)
    axes = _coordinate_fields(layer)
    columns = layer.columns([*axes, *fields] or layer.fields[:1], progress)
    table = PointTable(None, "", plain_columns(columns, layer.label, progress, axes), layer.label)
    if not axes:
        return None, dict(table.columns)
    xy = np.column_stack([table.numbers(name) for name in axes])
    return xy, {name: table.columns[name] for name in fields}


def read_polygons(layer: Layer, progress: Progress, fields: Sequence[str] = ()) -> PolygonRows:
    """Read polygons and these fields. Invalid ones are repaired and named, empty ones left out."""
    if not layer.has_geometry:
        raise InputError(f"{capitalised(layer.label)} does not hold polygons. Choose another.")
    shapes = layer.shapes(fields, progress)
    for row, shape in enumerate(shapes.wkb):
        if geometry_kind(shape) not in ("polygon", ""):
            raise InputError(
                f"{capitalised(layer.label)} does not hold polygons: row {row + 1} is not a "
                "polygon. Choose another."
            )
    crs = require_crs(layer)
    valid, repaired = repair_polygons(shapes.wkb, is_geographic(crs), progress.check)
    if repaired:
        ids = first_few([str(shapes.ids[row]) for row in repaired], 10)
        progress.warn(
            f"{len(repaired):,} invalid polygons of {layer.label} were repaired (feature {ids}).",
            remedy="Check that they cover what you meant.",
            code="repaired_polygons",
        )
    rows = np.flatnonzero([bool(shape) for shape in valid])
    progress.leave_out("polygons", len(valid) - len(rows), f"empty, in '{layer.name}'")
    if not len(rows):
        raise InputError(f"No polygon of {layer.label} has an area. Choose another.")
    polygons = replace(Polygons.from_wkb([valid[row] for row in rows], crs), label=layer.label)
    return PolygonRows(polygons, rows, {name: c[rows] for name, c in shapes.columns.items()})


def read_area(layer: Layer | None, progress: Progress) -> Polygons | None:
    """Read a study area, if one is given."""
    return None if layer is None else read_polygons(layer, progress).polygons


def read_access(layer: Layer, progress: Progress) -> Access:
    """Read points, lines or polygons, as the distance to the nearest of them."""
    if not layer.has_geometry:
        raise InputError(
            f"{capitalised(layer.label)} has no geometry. Choose lines, points or polygons."
        )
    crs = require_crs(layer)
    rows = layer.shapes((), progress).wkb
    shapes = [shape for shape in rows if shape]
    progress.leave_out("features", len(rows) - len(shapes), f"no geometry, in '{layer.name}'")
    return Access.to_features(Features.from_wkb(shapes, crs, layer.name), progress.part(0, 0))
