"""Names that look like markup, formulas, quotes or paths pass through every output as text."""

import csv
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProject, QgsRasterLayer, QgsRenderContext
from qgis_tools import Log, bands, rows, run
from small_world import FITS, World

NAMES = ("<script>", "=1+1", "a'b\"c", "../x", r"$\frac$ {0} %s")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World.make(tmp_path_factory.mktemp("text"), names=NAMES, count=1000)


class Page(HTMLParser):
    """The tags and the text that a browser would find."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


def cells_of(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return {cell for row in csv.reader(file) for cell in row}


def assert_safe(result, *names):
    page = Page(result["REPORT"])
    assert not page.tags & {"script", "blink"}
    assert all(name in page.text for name in names)


@pytest.mark.parametrize("algorithm", FITS)
def test_a_fit_and_what_is_made_from_it(world, tmp_path, algorithm):
    given, folder = world.inputs(algorithm), tmp_path / "out"
    given["COVARIATES"] = [
        QgsRasterLayer(p, n) for p, n in zip(world.covariates, ("<blink>", NAMES[4]))
    ]
    names = NAMES if "SPECIES_FIELD" in given else NAMES[:1]
    given["RECORDS"].setName(NAMES[0])
    files = {
        "DENSITY": "d.tif",
        "COEFFICIENTS": "c.csv",
        "MODEL": "m.effortmap",
        "REPORT": "r.html",
    }
    result = run(algorithm, **given, **{key: folder / file for key, file in files.items()})
    assert_safe(result, "<blink>", *names)
    assert {path.name for path in tmp_path.rglob("*")} == {"out", *files.values()}
    assert set(bands(result["DENSITY"])) == set(names)
    assert {name.replace("=", "'=") for name in names} <= cells_of(result["COEFFICIENTS"])
    later = {"MODEL": result["MODEL"], "COVARIATES": given["COVARIATES"]}
    found = run("predictpoints", **later, POINTS=world.records(), OUTPUT=folder / "p.gpkg")
    assert all(rows(found["OUTPUT"])[0][name] > 0 for name in names)
    if algorithm == "fitjoint":
        assert list(bands(run("predict", **later, SPECIES=NAMES[2])["DENSITY"])) == [NAMES[2]]
        present = {name: np.array(world.species == name, int) for name in NAMES}
        assert_safe(run("evaluate", **later, SURVEYS=world.records(**present)), *NAMES)
        given = {"INPUT": result["DENSITY"], "RECORDS": world.records(), "SPECIES_FIELD": "species"}
        ranges = run("threshold", **given, RANGES=folder / "t.csv", OUTPUT=folder / "t.tif")
        assert set(bands(ranges["OUTPUT"])) == set(NAMES)
        assert "=1+1" not in cells_of(ranges["RANGES"])


@pytest.mark.parametrize("ending", ["gpkg", "csv", "shp", "geojson"])
def test_field_names(world, tmp_path, ending):
    alike = ["fid", "Visits", "Martes martes a", "Martes martes b"]
    names, log = [*NAMES, *alike], Log()
    species = np.resize(np.repeat(names, range(1, 10)), len(world.xy))
    given = world.but(species=species).inputs("counthexagons")
    result = run("counthexagons", log, **given, CELL_SIZE=10, OUTPUT=tmp_path / f"a.{ending}")
    table = rows(result["OUTPUT"])
    if ending == "csv":  # GDAL 3.6 misreads a quote in a header, though it writes it well
        table = list(csv.DictReader(Path(result["OUTPUT"]).read_text("utf-8-sig").splitlines()))
    for name in names:
        said = log.text.partition(f"'{name}' is '")[2]
        field = min(said.split("';")[0], said.split("'.")[0], key=len) or name
        assert sum(int(row[field] or 0) for row in table) == (species == name).sum(), name
    assert ending != "csv" or "=1+1" not in cells_of(result["OUTPUT"])


def test_counts_to_hotspots_with_styled_layers(world):
    def drawn(layer):
        renderer, context = layer.renderer().clone(), QgsRenderContext()
        renderer.startRender(context, layer.fields())
        count = 0
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            count += renderer.willRenderFeature(feature, context)
        renderer.stopRender(context)
        return count

    given = {**world.inputs("counthexagons"), "CELL_SIZE": 4, "OUTPUT": "TEMPORARY_OUTPUT"}
    cells = QgsProject.instance().mapLayer(run("counthexagons", load=True, **given)["OUTPUT"])
    assert drawn(cells) == cells.featureCount()
    quick = {"CELLS": cells, "DRAWS": 100, "EXTENSIONS": 0, "MODEL": "TEMPORARY_OUTPUT"}
    effort = run("fiteffort", **quick, COUNT_FIELD="visits")["MODEL"]
    quick |= {"EFFORT_MODEL": effort, "OUTPUT": "TEMPORARY_OUTPUT", "REPORT": "TEMPORARY_OUTPUT"}
    for name in (NAMES[2], NAMES[0]):
        result = run("fitdensity", load=True, **quick, COUNT_FIELD=name)
        assert_safe(result, name)
        assert drawn(QgsProject.instance().mapLayer(result["OUTPUT"])) == cells.featureCount()
    assert_safe(run("hotspots", MODEL=result["MODEL"], NEIGHBOURS=6), NAMES[0])
    zones = {"ZONES": world.outline(), "TOTAL": 100}
    assert_safe(run("abundance", MODEL=result["MODEL"], **zones), NAMES[0])
    QgsProject.instance().clear()


def test_imported_names(tmp_path):
    with open(tmp_path / "in.csv", "w", newline="") as file:
        lines = ([name, -3.5, 50, "@SUM(A1)", "-2+3"] for name in NAMES)
        csv.writer(file).writerows([["species", "lon", "lat", "observer", "+note"], *lines])
    given = {"INPUT": tmp_path / "in.csv", "EXTRA_COLUMNS": "+note;lon"}
    assert [row["species"] for row in rows(run("importrecords", **given)["OUTPUT"])] == list(NAMES)
    cells = cells_of(run("importrecords", **given, OUTPUT=tmp_path / "out.csv")["OUTPUT"])
    assert {"'=1+1", "'@SUM(A1)", "'-2+3", "'+note", "-3.5", NAMES[2]} <= cells
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-3.5"}
