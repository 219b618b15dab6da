"""The fits, through Processing."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis_tools import Log, column, make_layer, make_raster, project_layer, render, rows, run
from simulated_counts import CRS, ORIGIN, boxes, on_earth, survey

from effortmap.core.io.model_file import load_model
from effortmap.core.numerics.mcmc import sampler as field_sampler
from effortmap.plugin.layers.vectors import from_wkb

# In a row of cells. The last is five times as long as the others.
VISITS = np.array([9, np.nan, 12, 1, np.nan, np.nan, np.nan, 0, np.nan, 1, np.nan, np.nan])
SEALS = np.array([4, np.nan, 0, np.nan, np.nan, np.nan, 2, np.nan, np.nan, 7, np.nan, np.nan])
ROW = boxes(*[(x, 0, x + 1, 1) for x in range(11)], (11, 0, 16, 1))
BRIEF = {"DRAWS": 40, "OUTPUT": "memory:"}


@pytest.fixture(autouse=True)
def short_warm_up(monkeypatch):
    monkeypatch.setattr(field_sampler, "WARM_UP", (20, 60))


def layer_of(km, crs=CRS, order=slice(None), **columns):
    shapes = [from_wkb(wkb).asWkt() for wkb in on_earth(km).to_crs(crs).wkb()]
    picked = {name: values[order] for name, values in columns.items()}
    return make_layer("MultiPolygon", shapes[order], crs, **picked)


def fit_effort(log=None, visits=VISITS, km=ROW, **parameters):
    cells = layer_of(km, visits=visits)
    return run("fiteffort", log, CELLS=cells, COUNT_FIELD="visits", **{**BRIEF, **parameters})


def fit_density(effort, log=None, **parameters):
    usual = {**BRIEF, "CELLS": layer_of(ROW, seal=SEALS), "COUNT_FIELD": "seal"}
    return run("fitdensity", log, EFFORT_MODEL=effort, **{**usual, **parameters})


def statuses(result):
    return "".join(row["status"][0] for row in rows(result["OUTPUT"]))


@pytest.fixture(scope="module")
def effort(tmp_path_factory):
    return fit_effort(MODEL=tmp_path_factory.mktemp("effort") / "effort.effortmap")["MODEL"]


@pytest.mark.parametrize(("rings", "expected"), [(0, "vsvvsssssvss"), (1, "vmvvmsssmvms")])
def test_the_buffer_parts_missing_cells_from_structural_zeros(rings, expected):
    assert statuses(fit_effort(BUFFER=rings)) == expected


def test_effort_grows_with_a_cells_area():
    result = fit_effort(visits=np.array([50] * 11 + [np.nan]))
    assert column(result["OUTPUT"], "median")[-1] == pytest.approx(250, rel=0.2)


def test_a_cell_is_a_zero_if_visited_or_above_the_threshold(effort):
    mean = np.exp(load_model(effort).surfaces[0].posterior.log_rate).mean(axis=0)
    assert mean[1] > 1 > mean[5]
    usual = statuses(fit_density(effort))
    assert usual[:4] + usual[5:7] == "szzzms"
    assert statuses(fit_density(effort, THRESHOLD=1000)) == "smzzmmsmmsmm"


def test_sightings_where_effort_is_a_structural_zero_are_warned_of(effort):
    log = Log()
    fit_density(effort, log)
    assert any("seen in 1 cells that the effort model" in text for text in log.warnings)


def test_the_field_keeps_within_its_bound(effort, tmp_path):
    log, cells = Log(), layer_of(ROW, seal=SEALS**4)
    result = fit_density(effort, log, CELLS=cells, BOUND=1, DISTRIBUTION=1, MODEL=tmp_path / "m")
    posterior = load_model(result["MODEL"]).surfaces[0].posterior
    assert 0.9 < np.abs(posterior.log_rate - posterior.coefficients).max() <= 1 + 1e-6
    assert "dispersion" not in posterior.hyperparameters
    assert "presses on its bound" in log.text
    assert "Visits are sparse" in log.text


def test_the_same_cells_in_another_order_and_crs_are_matched(effort):
    cells = layer_of(ROW, "EPSG:4326", slice(None, None, -1), seal=SEALS)
    result = fit_density(effort, CELLS=cells, THRESHOLD=1000)
    assert statuses(result) == "smzzmmsmmsmm"[::-1]
    assert result["OUTPUT"].crs().authid() == "EPSG:4326"


def test_a_run_that_has_not_converged_says_so_first_and_downstream(effort, tmp_path):
    log = Log()
    log.warnings = log.notes
    result = fit_density(effort, log, REPORT=tmp_path / "r.html", MODEL=tmp_path / "m.effortmap")
    assert "'seal' has not converged" in log.notes[0]
    assert "effort that is in doubt" in log.notes[1]
    assert result["MIN_ESS"] < 100
    assert not result["CONVERGED"]
    assert result["VERDICT"] == "bad"
    assert result["FINDINGS"] == "not_converged,few_records,sparse_visits,unvisited_sightings"
    assert "Do not rely on this" in (tmp_path / "r.html").read_text(encoding="utf-8")
    later = Log()
    run("hotspots", later, MODEL=result["MODEL"], NEIGHBOURS=1, PATCHES="memory:")
    assert "has not converged" in later.warnings[0]


def test_the_seed_decides_the_numbers():
    first, again, other = (column(fit_effort(SEED=s)["OUTPUT"], "mean") for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_cancelling_writes_nothing(tmp_path):
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        fit_effort(Log(cancel_at=20), DRAWS=1000, MODEL=tmp_path / "m.effortmap")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("visits", "message"),
    [(-VISITS, "negative count"), (VISITS / 2, "fractional count"), (VISITS * 0, "no sightings")],
)
def test_bad_counts(effort, visits, message):
    with pytest.raises(QgsProcessingException, match=message):
        fit_effort(visits=visits)
    with pytest.raises(QgsProcessingException, match=message):
        fit_density(effort, CELLS=layer_of(ROW, seal=visits))


def test_bad_cells_and_models(effort):
    with pytest.raises(QgsProcessingException, match="overlap by"):
        fit_effort(km=boxes(*[(x, 0, x + 1.1, 1) for x in range(12)]))
    with pytest.raises(QgsProcessingException, match="at least 10 cells"):
        fit_effort(km=boxes((0, 0, 1, 1)))
    for count in (11, 12):
        other = layer_of(boxes(*[(x, 0.5, x + 1, 1.5) for x in range(count)]), seal=SEALS)
        with pytest.raises(
            QgsProcessingException, match=r"another grid.*Run 'Fit .* on this layer"
        ):
            fit_density(effort, CELLS=other)
    with pytest.raises(QgsProcessingException, match="model of effort"):
        run("hotspots", MODEL=effort)


def test_covariates_are_recovered_for_several_species(tmp_path):
    centres = survey(0, side=12).km.centroids()
    rng = np.random.default_rng(1)
    depth, salt = 200 + 30 * np.sin(centres[:, 0] * 1.5), rng.standard_normal(len(centres))
    truth = survey(0, side=12, usual_visits=8, habitat=0.03 * (depth - 200) - 0.5 * salt)
    columns = {"visits": truth.visits, "seal": truth.counts, "gull": truth.visits * 2, "salt": salt}
    cells = layer_of(truth.km, **columns)
    pixels = np.tile(200 + 30 * np.sin((np.arange(140) + 0.5) / 10 * 1.5), (130, 1))
    raster = make_raster(tmp_path / "depth.tif", pixels, CRS, ORIGIN[0], ORIGIN[1] + 12_000, 100)
    effort = fit_effort(visits=truth.visits, km=truth.km, MODEL=tmp_path / "effort.effortmap")
    result = fit_density(
        effort["MODEL"],
        load=True,
        CELLS=cells,
        COUNT_FIELD=["seal", "gull"],
        COVARIATES=[raster],
        COVARIATE_FIELDS=["salt"],
        TERMS=1,
        DRAWS=40,
        OUTPUT=tmp_path / "density.gpkg",
        COEFFICIENTS=tmp_path / "terms.gpkg",
    )
    found = {(row["species"], row["term"]): row["estimate"] for row in rows(result["COEFFICIENTS"])}
    assert found["seal", "depth"] == pytest.approx(0.03, abs=0.012)
    assert found["seal", "salt"] == pytest.approx(-0.5, abs=0.2)
    assert found["gull", "depth"] == pytest.approx(0, abs=0.005)
    gull = [row["median"] for row in rows(result["OUTPUT"]) if row["species"] == "gull"]
    assert len(gull) == 144
    assert np.median(gull) == pytest.approx(2, rel=0.15)
    layer = project_layer("Density of seal, gull (not converged) (density)")
    groups = layer.renderer().rootRule().children()
    assert [(rule.label(), rule.active()) for rule in groups] == [("seal", True), ("gull", False)]
    assert render([layer], tmp_path / "map.png").pixelColor(450, 350).name() != "#ffffff"
