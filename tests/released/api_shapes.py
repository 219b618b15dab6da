"""What a Python script can rely on, as plain data."""

import dataclasses
import inspect
import json
from pathlib import PurePath

import numpy as np
from osgeo import ogr
from tiny_world import crs_role

import effortmap as em

PROTOCOLS = ("__len__", "__iter__", "__getitem__", "__geo_interface__")


def public_names():
    # The estimators are left out of `__all__`, since they need scikit-learn.
    return sorted(em._HOMES)


def definition_of(name):
    item = getattr(em, name)
    found = {"is_in_all": True} if name in em.__all__ else {}
    if not inspect.isclass(item):
        return {**found, **_signature(item)}
    if issubclass(item, BaseException):
        return {**found, "bases": [base.__name__ for base in item.__mro__[1:-1]]}
    if item is not em.Model:  # it is not made directly
        found.update(_signature(item))
    if dataclasses.is_dataclass(item):
        found["fields"] = [field.name for field in dataclasses.fields(item)]
    if hasattr(item, "get_params"):
        found["get_params"] = {key: _plain(value) for key, value in item().get_params().items()}
    return {**found, "members": _members(item)}


def _members(kind):
    """The methods and properties that are ours, and not scikit-learn's."""
    found = {}
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        if name.startswith("_") and name not in PROTOCOLS:
            continue
        if isinstance(member, property):
            if member.fget.__module__.startswith("effortmap"):
                found[name] = "property"
        elif inspect.isfunction(member) and member.__module__.startswith("effortmap"):
            found[name] = "protocol" if name in PROTOCOLS else _signature(member)
    return found


def _signature(function):
    """Without `**settings`, whose keywords may be spelt out in its place."""
    every = inspect.signature(function).parameters.values()
    parameters = [p for p in every if p.kind != p.VAR_KEYWORD and p.name != "self"]
    return {
        "positional": [p.name for p in parameters if p.kind != p.KEYWORD_ONLY],
        "required": [p.name for p in parameters if p.default is p.empty],
        "parameters": {p.name: _parameter(p) for p in parameters},
    }


def _parameter(parameter):
    found = {"kind": parameter.kind.description}
    if parameter.default is not parameter.empty:
        found["default"] = _plain(parameter.default)
    return found


def _plain(value):
    return json.loads(json.dumps(value, default=repr))


def shape_of(value):
    """All but the numbers of what a call returns."""
    describers = {
        em.Model: _model,
        em.Table: _table,
        em.Raster: _raster,
        em.Imported: _imported,
        dict: lambda items: {name: shape_of(item) for name, item in items.items()},
        list: lambda items: [shape_of(item) for item in items],
        np.ndarray: lambda array: f"array {array.shape}: {array.dtype.kind}",
        PurePath: lambda path: f"path to {path.name}",
    }
    for kind, describe in describers.items():
        if isinstance(value, kind):
            return describe(value)
    return type(value).__name__


def _model(model):
    sequences = ("species", "tables", "maps", "warnings", "notes")
    return {
        "model.kind": model.kind,
        "model.species": list(model.species),
        "model.tables": list(model.tables),
        "model.maps": list(model.maps),
        "types": {name: type(getattr(model, name)).__name__ for name in sequences},
        "table": {name: _table(model.table(name)) for name in model.tables},
        "map": {name: _raster(model.map(name)) for name in model.maps},
    }


def _table(table):
    return {
        "name": table.name,
        "geometry": _geometry(table.geometry),
        "crs": crs_role(table.crs),
        "columns": [f"{name}: {column.dtype.kind}" for name, column in table.columns.items()],
    }


def _geometry(geometry):
    if geometry is None:
        return "none"
    if geometry.ndim == 2:
        return "x and y"
    kinds = {ogr.CreateGeometryFromWkb(binary).GetGeometryName() for binary in geometry}
    return f"WKB of {', '.join(sorted(kinds))}"


def _raster(raster):
    return {
        "names": list(raster.names),
        "values": f"{raster.values.ndim} dimensions: {raster.values.dtype}",
        "crs": crs_role(raster.crs),
        "types": {n: type(getattr(raster, n)).__name__ for n in ("names", "bounds", "labels")},
    }


def _imported(imported):
    parts = ("records", "dropped", "visits", "notes")
    return {name: shape_of(getattr(imported, name)) for name in parts}
