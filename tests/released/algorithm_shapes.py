"""What a Processing script or model can rely on, as plain data that every QGIS gives alike."""

from pathlib import Path

from osgeo import gdal
from qgis import core
from tiny_world import crs_role

# By Qt's numbers, since the types' names depend on the provider.
FIELD_TYPES = {1: "boolean", 2: "int32", 4: "int64", 6: "double", 10: "text", 14: "date"}
# QGIS adds these to every model's results.
NOT_OURS = ("CHILD_INPUTS", "CHILD_RESULTS")


def definition_of(algorithm):
    parameters = {p.name(): _parameter(p) for p in algorithm.parameterDefinitions()}
    return {
        "required": [
            name
            for name, parameter in parameters.items()
            if not parameter["is_optional"] and parameter["default"] is None
        ],
        "parameters": parameters,
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }


def _parameter(parameter):
    default = parameter.defaultValue()
    found = {
        "type": parameter.type(),
        "default": None if default == core.NULL else default,
        "is_optional": bool(parameter.flags() & parameter.FlagOptional),
    }
    if parameter.type() in ("field", "enum"):
        found["is_multiple"] = parameter.allowMultiple()
    if parameter.type() == "number":
        found["is_integer"] = parameter.dataType() == parameter.Integer
        found["minimum"] = parameter.minimum()
        found["maximum"] = parameter.maximum()
    if parameter.type() == "matrix":
        found["width"] = len(parameter.headers())
    if parameter.isDestination():
        found["is_created_by_default"] = parameter.createByDefault()
    return found


def shape_of_results(results):
    return {name: _shape(results[name]) for name in sorted(results) if name not in NOT_OURS}


def _shape(value):
    if isinstance(value, core.QgsVectorLayer):
        return _vector(value)
    if isinstance(value, list):
        return [_shape(item) for item in value]
    if not (isinstance(value, str) and Path(value).is_absolute()):
        return type(value).__name__
    path = Path(value)
    assert path.exists(), f"{path} was not written"
    if path.suffix == ".tif":
        return _raster(gdal.Open(value))
    if path.suffix == ".gpkg":
        return _vector(core.QgsVectorLayer(value))
    return "folder" if path.is_dir() else f"{path.suffix} file"


def _vector(layer):
    return {
        "geometry": core.QgsWkbTypes.displayString(layer.wkbType()),
        "crs": crs_role(layer.crs().authid() or layer.crs().toWkt()),
        "fields": [
            f"{f.name()}: {FIELD_TYPES.get(int(f.type()), f.type())}" for f in layer.fields()
        ],
    }


def _raster(dataset):
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    return {
        "crs": crs_role(dataset.GetProjection()),
        "bands": [f"{b.GetDescription()}: {gdal.GetDataTypeName(b.DataType)}" for b in bands],
    }
