"""The verdict of counted cells, through Processing and each way of keeping a layer."""

import numpy as np
import pytest
from qgis_tools import Log, make_layer, run, vector
from simulated_counts import CRS, ORIGIN
from simulated_visits import FIELDS, MAPPED, Scene, one_persons_records

import effortmap as em
from effortmap.core.numerics.mcmc import sampler

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
OLD = Scene(visits=500).sightings().changed(slice(0, None, 3), date="1920-05-06")
# One finding about all species, and one about a species whose name a shapefile cuts short.
SIGHTINGS = OLD + one_persons_records(np.full((60, 2), 50), np.arange(60))


@pytest.fixture(autouse=True)
def short_runs_that_pass_for_converged(monkeypatch):
    monkeypatch.setattr(sampler, "WARM_UP", (10, 20))
    monkeypatch.setattr(sampler.Posterior, "converged", True)


@pytest.fixture(scope="module")
def parameters():
    columns = {name: np.array(column.tolist()) for name, column in SIGHTINGS.columns.items()}
    records = make_layer("Point", SIGHTINGS.km * 1000 + ORIGIN, CRS, **columns)
    fields = {name.upper(): field for name, field in FIELDS.items()}
    return {"RECORDS": records, "SPECIES_FIELD": "species", "CELL_SIZE": 16, **fields}


def assert_inherited(cells, folder):
    log = Log()
    brief = {"CELLS": cells, "DRAWS": 20}
    effort = run("fiteffort", log, COUNT_FIELD="visits", MODEL=folder / "effort.effortmap", **brief)
    assert effort["FINDINGS"] == "long_span"
    assert "From the counted cells: The records run from 1920 to" in log.warnings[0]
    names = vector(cells).fields().names()
    for start, codes in ((MAPPED[:10], "long_span,stacked"), ("Species 2", "long_span")):
        field = next(name for name in names if name.replace("_", " ").startswith(start))
        density = run("fitdensity", COUNT_FIELD=field, EFFORT_MODEL=effort["MODEL"], **brief)
        assert (density["VERDICT"], density["FINDINGS"]) == ("caution", codes)


@pytest.mark.parametrize("suffix", ["", ".gpkg", ".shp", ".geojson", ".gml"])
def test_the_fits_inherit_from_any_kind_of_layer(parameters, tmp_path, suffix):
    output = tmp_path / f"cells{suffix}" if suffix else "memory:"
    counted = run("counthexagons", OUTPUT=output, **parameters)
    assert (counted["VERDICT"], counted["FINDINGS"]) == ("caution", "long_span,stacked")
    assert_inherited(counted["OUTPUT"], tmp_path)


def test_cells_counted_in_python_and_then_reordered_and_filtered(tmp_path):
    cells = em.count_hexagons(SIGHTINGS.table(), cell_size=16, **FIELDS)
    cells[:3:-1].save(tmp_path / "cells.shp")
    assert_inherited(str(tmp_path / "cells.shp"), tmp_path)
