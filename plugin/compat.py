"""Every difference between the supported versions of QGIS and Qt."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsField
from qgis.PyQt import QtCore

VERSION = Qgis.QGIS_VERSION_INT


def tr(text: str) -> str:
    """A text in the user's language."""
    return str(QtCore.QCoreApplication.translate("Effortmap", text))


def _enum(new: str, old: str) -> Any:
    """A member of `Qgis`, or else the same thing where earlier versions kept it."""

    def follow(path: str) -> Any:
        member: Any = core
        for name in path.split("."):
            member = getattr(member, name)
        return member

    try:
        return follow(f"Qgis.{new}")
    except AttributeError:
        return follow(old)


def _source(name: str) -> Any:
    return _enum(f"ProcessingSourceType.{name}", f"QgsProcessing.SourceType.Type{name}")


def _field(name: str) -> Any:
    old = f"QgsProcessingParameterField.DataType.{name}"
    return _enum(f"ProcessingFieldParameterDataType.{name}", old)


def _number(name: str) -> Any:
    old = f"QgsProcessingParameterNumber.Type.{name}"
    return _enum(f"ProcessingNumberParameterType.{name}", old)


def wkb_type(name: str) -> Any:
    """A geometry type, such as "Point", "MultiPolygon" or "NoGeometry"."""
    return _enum(f"WkbType.{name}", f"QgsWkbTypes.Type.{name}")


def geometry_kind(name: str) -> Any:
    """One of "Point", "Line", "Polygon" and "Null"."""
    return _enum(f"GeometryType.{name}", f"QgsWkbTypes.GeometryType.{name}Geometry")


POINTS, LINES, POLYGONS = (_source(f"Vector{kind}") for kind in ("Point", "Line", "Polygon"))
ANY_GEOMETRY = _source("VectorAnyGeometry")
TABLE = _source("Vector")
RASTERS = _source("Raster")
ANY_FIELD = _field("Any")
NUMERIC_FIELD = _field("Numeric")
INTEGER, DOUBLE = _number("Integer"), _number("Double")
ADVANCED, OPTIONAL = (
    _enum(f"ProcessingParameterFlag.{name}", f"QgsProcessingParameterDefinition.Flag.Flag{name}")
    for name in ("Advanced", "Optional")
)
FOLDER = _enum(
    "ProcessingFileParameterBehavior.Folder", "QgsProcessingParameterFile.Behavior.Folder"
)
SKIP_VALIDITY_CHECKS = _enum(
    "ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
DISCRETE = _enum("ShaderInterpolationMethod.Discrete", "QgsColorRampShader.Type.Discrete")
_FIELD_TYPES = {
    "text": ("QString", "String"),
    "integer": ("LongLong", "LongLong"),
    "real": ("Double", "Double"),
    "boolean": ("Bool", "Bool"),
    "date": ("QDate", "Date"),
}


def make_field(name: str, kind: str) -> QgsField:
    """A field whose kind is "text", "integer", "real", "boolean" or "date"."""
    new, old = _FIELD_TYPES[kind]
    if VERSION >= 33800:
        return QgsField(name, getattr(QtCore.QMetaType.Type, new))
    return QgsField(name, getattr(QtCore.QVariant.Type, old))


def plain(value: Any) -> Any:
    """An attribute as Python knows it: None for NULL, and dates and times from Qt's."""
    if not hasattr(value, "isNull"):
        return value
    if value.isNull():
        return None
    for method in ("toPyDateTime", "toPyDate", "toPyTime"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def wkt(crs: QgsCoordinateReferenceSystem) -> str:
    """A CRS as core takes it, or "" for none."""
    variant = _enum(
        "CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED"
    )
    return str(crs.toWkt(variant)) if crs.isValid() else ""


def qgis_crs(crs: str) -> QgsCoordinateReferenceSystem:
    """Core's CRS as QGIS takes it."""
    if crs.upper().startswith("EPSG:"):
        return QgsCoordinateReferenceSystem(crs)
    return QgsCoordinateReferenceSystem.fromWkt(crs)
