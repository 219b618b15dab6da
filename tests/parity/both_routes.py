"""One input by both routes, Processing and the API, with what each gives in one form.

An input is written once, with the API's names and values. Both routes run in this process.
"""

import tempfile
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import qgis_tools
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDate, Qt
from tiny_world import spatial_reference
from wording_checks import TOOLS, assert_in_python_s_words, assert_in_qgis_s_words

import effortmap as em
from effortmap.api.table import binaries
from effortmap.core.data import settings
from effortmap.core.workflows.shared.tool import Tool
from effortmap.plugin.framework.outputs import RasterOutput, VectorOutput
from effortmap.plugin.framework.parameters import parameter_name


@dataclass
class Outcome:
    """Tables are `em.Table`s and maps are `em.Raster`s, by their names in the workflow's result."""

    tables: dict = field(default_factory=dict)
    maps: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    level: str = ""
    codes: str = ""  # with commas between
    warnings: list = field(default_factory=list)
    notes: list = field(default_factory=list)
    report: str = ""
    model: str = ""  # the path of the saved model
    settings: object = None  # as the workflow was given them


class Routes:
    """Runs tools by their algorithms' ids, with their files in `folder`."""

    def __init__(self, folder):
        self.folder = folder

    def both(self, tool, **arguments):
        """Both outcomes, once they have been found to agree."""
        outcomes = self.qgis(tool, **arguments), self.api(tool, **arguments)
        assert_same(*outcomes)
        return outcomes

    def refusals(self, tool, **arguments):
        """Both messages, once each has been found to be in its own route's words."""
        with pytest.raises(QgsProcessingException) as in_qgis:
            self.qgis(tool, **arguments)
        with pytest.raises(em.InputError) as in_python:
            self.api(tool, **arguments)
        assert "Traceback" not in str(in_qgis.value)
        assert_in_qgis_s_words(str(in_qgis.value))
        assert_in_python_s_words(str(in_python.value))
        return str(in_qgis.value), str(in_python.value)

    def qgis(self, tool, report=False, outputs=True, **arguments):
        algorithm = TOOLS[tool]
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        paths = {o.name: folder / f"{o.name}{_ending(o)}" for o in algorithm.OUTPUTS}
        if not report:
            paths.pop("REPORT", None)
        if not outputs:
            paths = dict.fromkeys(paths) or {"REPORT": None}  # naming none would ask for all
        if tool == "exampledata":
            paths = {"FOLDER": folder, "LOAD": False}
        log = qgis_tools.Log()
        with _settings_seen() as seen:
            results = qgis_tools.run(tool, log, **_parameters(algorithm, arguments), **paths)
        notes = [note for note in log.notes if not note.startswith("Results: ")]  # Processing's
        outcome = Outcome(warnings=log.warnings, notes=notes, settings=seen[0])
        _read_results(algorithm, results, outcome)
        if tool == "exampledata":
            _read_folder(folder, outcome)
        return outcome

    def api(self, tool, report=False, **arguments):
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        outcome = Outcome()
        with warnings.catch_warnings(record=True) as caught, _settings_seen() as seen:
            warnings.simplefilter("always", em.EffortmapWarning)
            if tool == "exampledata":
                em.example_data(folder, **arguments)
                _read_folder(folder, outcome)
            else:
                call = _CALLS.get(tool) or getattr(em, TOOLS[tool].TOOL.name)
                _read_returned(TOOLS[tool], call(**arguments), outcome, folder, report)
        outcome.settings = seen[0]
        outcome.warnings = [str(w.message) for w in caught if w.category is em.EffortmapWarning]
        return outcome


@contextmanager
def _settings_seen():
    """A setting that is lost on the way need not change the result of so small a world."""
    seen = []
    split = Tool.split

    def noting(tool, values):
        inputs, chosen = split(tool, values)
        seen.append(chosen)
        return inputs, chosen

    with mock.patch.object(Tool, "split", noting):
        yield seen


def _ending(output):
    by_kind = {VectorOutput: ".gpkg", RasterOutput: ".tif"}
    return by_kind.get(type(output)) or {"MODEL": ".effortmap", "REPORT": ".html"}[output.name]


def _parameters(algorithm, arguments):
    declarations = algorithm.TOOL.declarations
    parameters = {}
    for name, value in arguments.items():
        declared = declarations[name]
        if name in ("categorical", "continuous"):
            rasters = [*arguments["covariates"], *arguments.get("bias_covariates", ())]
            value = [path for path in rasters if Path(path).stem in value]
        elif name == "drop_terms":
            value = [cell for row in value.items() for cell in row]
        elif isinstance(declared, settings.Choice):
            value = declared.options.index(value)
        elif isinstance(declared, settings.Choices):
            value = [declared.options.index(item) for item in value]
        parameters[parameter_name(name, declared)] = value
    return parameters


def _read_results(algorithm, results, outcome):
    for output in algorithm.OUTPUTS:
        path = results.get(output.name)
        if path and isinstance(output, VectorOutput):
            outcome.tables[output.part] = _table(path)
        elif path and isinstance(output, RasterOutput):
            outcome.maps[output.part] = _raster(path)
    outcome.values = {value.name.lower(): results[value.name] for value in algorithm.VALUES}
    outcome.level = results.get("VERDICT", "")
    outcome.codes = results.get("FINDINGS", "")
    outcome.model = results.get("MODEL", "")
    if results.get("REPORT"):
        outcome.report = Path(results["REPORT"]).read_text(encoding="utf-8")


def _read_folder(folder, outcome):
    outcome.maps = {path.name: _raster(path) for path in folder.glob("*.tif")}
    outcome.tables = {path.name: em.read_table(path) for path in folder.glob("*.gpkg")}


def _table(path):
    """Read by QGIS, so that a fault in the API's reader is not on both sides."""
    layer = qgis_tools.vector(path)
    rows = qgis_tools.rows(layer)
    names = [name for name in layer.fields().names() if name != "fid"]
    columns = {name: np.array([_cell(row[name]) for row in rows], object) for name in names}
    if not layer.isSpatial():
        return em.Table(columns)
    shapes = [bytes(feature.geometry().asWkb()) for feature in layer.getFeatures()]
    return em.Table(columns, shapes, layer.crs().toWkt())


def _cell(value):
    return value.toString(Qt.DateFormat.ISODate) if isinstance(value, QDate) else value


def _raster(path):
    dataset = gdal.Open(str(path))
    left, dx, _, top, _, dy = dataset.GetGeoTransform()
    bounds = left, top + dy * dataset.RasterYSize, left + dx * dataset.RasterXSize, top
    bands = qgis_tools.bands(path)
    return em.Raster(list(bands.values()), bounds, dataset.GetProjection(), list(bands))


def _read_returned(algorithm, returned, outcome, folder, report):
    result = getattr(returned, "result", returned)
    if isinstance(result, Outcome):
        vars(outcome).update(vars(result))
    elif isinstance(result, em.Raster):
        outcome.maps = {algorithm.OUTPUTS[0].part: result}
        if algorithm.outputDefinition("VERDICT"):
            outcome.level, outcome.codes = result.verdict.level, ",".join(result.verdict.codes)
    elif isinstance(result, em.Table):
        outcome.tables = {algorithm.OUTPUTS[0].part: result}
    else:
        _read_result(algorithm, result, outcome, folder, report)


def _read_result(algorithm, result, outcome, folder, report):
    for output in algorithm.OUTPUTS:
        if isinstance(output, VectorOutput) and output.part in result.tables:
            outcome.tables[output.part] = result.table(output.part)
        elif isinstance(output, RasterOutput) and output.part in result.maps:
            outcome.maps[output.part] = result.map(output.part)
    outcome.values = {v.name.lower(): getattr(result, v.name.lower()) for v in algorithm.VALUES}
    outcome.notes = [*result.notes, result.verdict.summary]
    if algorithm.outputDefinition("VERDICT"):
        outcome.level = result.verdict.level
        outcome.codes = ",".join(result.verdict.codes)
        if report:
            result.report(folder / "report.html")
            outcome.report = (folder / "report.html").read_text(encoding="utf-8")
    if isinstance(result, em.Model):
        outcome.model = str(folder / "model.effortmap")
        result.save(outcome.model)


def _import_records(**arguments):
    roles = [name for name in arguments if name.endswith("_column")]
    columns = {name.removesuffix("_column"): arguments.pop(name) for name in roles}
    imported = em.import_records(**arguments, columns=columns, surveys=True)
    tables = {name: getattr(imported, name) for name in ("records", "dropped", "visits", "surveys")}
    kept = len(imported.records)
    dropped = len(imported.dropped)
    return Outcome(
        tables={name: table for name, table in tables.items() if table is not None},
        values={"rows_read": kept + dropped, "rows_kept": kept, "rows_dropped": dropped},
        notes=list(imported.notes),
    )


def _predict(model, **arguments):
    kinds = [output.part for output in TOOLS["predict"].OUTPUTS]
    loaded = em.load_model(model)
    maps = {kind: loaded.predict(kind=kind, **arguments) for kind in kinds}
    (verdict,) = {(one.verdict.level, ",".join(one.verdict.codes)) for one in maps.values()}
    return Outcome(maps=maps, level=verdict[0], codes=verdict[1])


def _predict_points(model, **arguments):
    table = em.load_model(model).predict_points(**arguments)
    codes = ",".join(table.verdict.codes)
    return Outcome(tables={"predictions": table}, level=table.verdict.level, codes=codes)


def _with_roads(function):
    def call(roads=None, other_features=(), **arguments):
        every = [*filter(None, [roads]), *other_features] if other_features else roads
        return function(roads=every, **arguments)

    return call


def _fit_integrated(records=None, more_records=(), surveys=None, **arguments):
    names = {name: name for name in em.Survey.__dataclass_fields__} | {"detection_link": "link"}
    survey = {names[name]: arguments.pop(name) for name in list(arguments) if name in names}
    return em.fit_integrated(
        [records, *more_records] if more_records else records,
        surveys=em.Survey(surveys, **survey) if surveys else surveys,
        **arguments,
    )


def _check_clustering(records, more_records=(), **arguments):
    return em.check_clustering(records=[records, *more_records], **arguments)


# Where the API's arguments are not the tool's declarations, one for one.
_CALLS = {
    "importrecords": _import_records,
    "predict": _predict,
    "predictpoints": _predict_points,
    "fitaccessibility": _with_roads(em.fit_accessibility),
    "evaluate": _with_roads(em.evaluate),
    "fitintegrated": _fit_integrated,
    "checkclustering": _check_clustering,
}


def assert_same(one, other):
    """Every setting, table, map and single value, and the verdict."""
    assert one.settings == other.settings
    assert (one.level, one.codes) == (other.level, other.codes)
    assert one.values.keys() == other.values.keys()
    for name, value in one.values.items():
        _assert_same_cells([value], [other.values[name]], name)
    assert one.tables.keys() == other.tables.keys()
    for name, table in one.tables.items():
        assert_same_table(table, other.tables[name], name)
    assert one.maps.keys() == other.maps.keys()
    for name, raster in one.maps.items():
        assert_same_map(raster, other.maps[name], name)


def assert_same_map(one, other, name=""):
    assert one.names == other.names, name
    assert _same_crs(one.crs, other.crs), name
    np.testing.assert_allclose(one.bounds, other.bounds, rtol=1e-12, err_msg=name)
    np.testing.assert_allclose(one.values, other.values, rtol=1e-5, atol=1e-9, err_msg=name)


def assert_same_table(one, other, name=""):
    assert list(one) == list(other), name
    assert len(one) == len(other), name
    for column in one:
        _assert_same_cells(one[column].tolist(), other[column].tolist(), f"{name}: {column}")
    assert (one.geometry is None) == (other.geometry is None), name
    if one.geometry is not None:
        # For a user's mesh, QGIS gives the layer's own cells, and the API those on the rasters.
        assert name == "effort" or _same_crs(one.crs, other.crs), name
        if not np.array_equal(one.geometry, other.geometry):
            footprints = _footprints(one, one.crs), _footprints(other, one.crs)
            np.testing.assert_allclose(*footprints, rtol=1e-7, err_msg=name)


def _assert_same_cells(one, other, name):
    if any(isinstance(cell, (str, date)) for cell in one):
        assert [str(cell or "") for cell in one] == [str(cell or "") for cell in other], name
    else:
        numbers = np.array(one, float), np.array(other, float)
        np.testing.assert_allclose(*numbers, rtol=1e-6, atol=1e-9, err_msg=name)


def _same_crs(one, other):
    return one == other or spatial_reference(one).IsSame(spatial_reference(other))


def _footprints(table, crs):
    """Each shape's bounds, centre and size, whatever its vertices and its own CRS."""
    transform = osr.CoordinateTransformation(*map(spatial_reference, (table.crs, crs)))
    footprints = np.full((len(table), 7), np.nan)
    for row, wkb in enumerate(binaries(table)):
        shape = ogr.CreateGeometryFromWkb(wkb) if wkb else None
        if shape is not None and not shape.IsEmpty():
            shape.Transform(transform)
            area = shape.GetArea() if shape.GetDimension() == 2 else 0
            footprints[row] = *shape.GetEnvelope(), *shape.Centroid().GetPoint_2D(), area
    return footprints
