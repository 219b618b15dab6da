"""The settings of Import records: how each is declared, and how it is read."""

from __future__ import annotations

from qgis import core

from ..core.errors import InputError
from ..core.io.importer.reasons import OPTIONAL
from ..core.io.importer.settings import ImportSettings, Projection
from . import compat
from .framework import parameters as p
from .framework.inputs import Inputs

# Each choice's text, and what it means to the importer.
_DATE_ORDERS = {"detect": "", "day first": "dmy", "month first": "mdy", "year first": "ymd"}
_COORDINATE_ORDERS = {"detect": None, "as named": False, "swapped": True}
_DECIMAL_MARKS = {"detect": "", "point": ".", "comma": ","}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
# The parameter, the column's role, and the label.
_COLUMNS = (
    ("SPECIES_COLUMN", "species", "Species column"),
    ("X_COLUMN", "longitude", "Longitude or x column"),
    ("Y_COLUMN", "latitude", "Latitude or y column"),
    ("DATE_COLUMN", "date", "Date column"),
    ("OBSERVER_COLUMN", "observer", "Observer column"),
    ("COUNT_COLUMN", "count", "Count column"),
    ("UNCERTAINTY_COLUMN", "uncertainty", "Uncertainty column"),
    ("ID_COLUMN", "id", "Record id column"),
    ("STATUS_COLUMN", "status", "Presence or absence column"),
)


def usual_parameters() -> list[p.Parameter]:
    """What a file cannot tell, and what to drop."""
    crs = core.QgsProcessingParameterCrs("CRS", "CRS of the coordinates")
    reasons = [compat.tr(reason.value) for reason in OPTIONAL]
    keep = core.QgsProcessingParameterEnum("KEEP", "Keep, rather than drop", reasons, True)
    return [
        p.described(crs, "Leave it empty for degrees in WGS 84, as the portals give them.", True),
        p.choice(
            "DATE_ORDER",
            "Date order",
            "How to read the likes of 03/04/2020. It is detected if any date shows it.",
            list(_DATE_ORDERS),
        ),
        p.number(
            "MAX_UNCERTAINTY",
            "Largest uncertainty (km)",
            "Records whose place is less certain are dropped. Those that state no uncertainty "
            "are kept. 0 means no limit.",
            10,
        ),
        p.described(keep, "Each one that is ticked turns a filter off.", True),
        p.text(
            "EXTRA_COLUMNS",
            "Other columns to carry over",
            "Their names, separated by commas or semicolons, such as datasetKey or family.",
        ),
    ]


def overrides() -> list[p.Parameter]:
    """One for each thing that the importer detects."""
    column = "Its name in the header. Left empty, it is detected. A hyphen (-) says there is none."
    return p.advanced(
        p.text("TABLE", "File in the archive, or sheet", "Needed only if several hold records."),
        p.text("ENCODING", "Encoding", "Such as UTF-8, cp1252 or cp1250. Left empty: detected."),
        p.text("SEPARATOR", "Separator", "One character, or tab or space. Left empty: detected."),
        p.number("HEADER_ROW", "Header row", "The row with the names, from 1.", low=1, whole=True),
        p.choice(
            "DECIMAL_MARK",
            "Decimal mark",
            "Settles whether 1,250 has decimals or is over a thousand.",
            list(_DECIMAL_MARKS),
        ),
        p.choice(
            "COORDINATE_ORDER",
            "Coordinate order",
            "Swapped reads the latitude column as longitude, and the other way round.",
            list(_COORDINATE_ORDERS),
        ),
        *(p.text(name, label, column) for name, _, label in _COLUMNS),
        p.text("SPECIES_NAME", "Species of all records", "For a file that does not name it."),
    )


def read_settings(inputs: Inputs) -> ImportSettings:
    """What the user chose."""
    separator = inputs.text("SEPARATOR")
    kept = {OPTIONAL[index] for index in inputs.get("Enums", "KEEP") if inputs.given("KEEP")}
    columns = {role: inputs.text(parameter).strip() for parameter, role, _ in _COLUMNS}
    extra = inputs.text("EXTRA_COLUMNS")
    return ImportSettings(
        table=inputs.text("TABLE"),
        encoding=inputs.text("ENCODING").strip(),
        separator=_SEPARATOR_NAMES.get(separator.strip().lower(), separator),
        header_row=int(inputs.optional_number("HEADER_ROW") or 0),
        decimal_mark=_DECIMAL_MARKS[inputs.choice("DECIMAL_MARK", list(_DECIMAL_MARKS))],
        date_order=_DATE_ORDERS[inputs.choice("DATE_ORDER", list(_DATE_ORDERS))],
        swap_coordinates=_COORDINATE_ORDERS[
            inputs.choice("COORDINATE_ORDER", list(_COORDINATE_ORDERS))
        ],
        projection=_projection(inputs),
        columns={role: column for role, column in columns.items() if column},
        species_name=" ".join(inputs.text("SPECIES_NAME").split()),
        keep_columns=tuple(filter(None, map(str.strip, extra.split(";" if ";" in extra else ",")))),
        max_uncertainty_km=inputs.number("MAX_UNCERTAINTY"),
        filters=frozenset(OPTIONAL) - kept,
    )


def _projection(inputs: Inputs) -> Projection | None:
    value = inputs.raw("CRS")
    # The dialog passes an invalid CRS for none.
    if not inputs.given("CRS") or (hasattr(value, "isValid") and not value.isValid()):
        return None
    crs = inputs.get("Crs", "CRS")
    if not crs.isValid():
        raise InputError(f"'{value}' is not a known CRS. Give one such as EPSG:3006.")
    return Projection.of(compat.wkt(crs), crs.authid() or crs.description() or "the given CRS")
