"""Seeded: no fit depends on the records' order, their CRS, or a covariate's units."""

import zlib

import numpy as np
import pytest
from qgis_tools import bands, column, rows, run
from small_world import FITS, World, estimates, surfaces, write_raster

OTHER_CRS = ["EPSG:4326", "EPSG:3857", "EPSG:3035", "EPSG:32632"]
# A factor and a shift. Powers of two would be exact, and so too easy.
UNITS = [(3.28084, 0), (0.001, 0), (1.8, 32), (1, 273.15), (1e6, 0), (-0.1, 50)]
CASES = [
    *((algorithm, {}) for algorithm in FITS),
    ("fitjoint", {"TERMS": 0, "PENALTY": 1}),
    ("fitintegrated", {"TERMS": 0, "PENALTY": 1, "PATH_LENGTH": 10, "INTERACTION_RADIUS": 0.3}),
]


@pytest.fixture(params=range(2))
def twins(request, tmp_path):
    """A world, the same world told in another way, and the factor on its heights."""
    random = np.random.default_rng(zlib.crc32(request.node.name.encode()))
    world = World.make(tmp_path, random, count=450)
    order, (factor, shift) = random.permutation(450), UNITS[random.integers(len(UNITS))]
    (tmp_path / "other").mkdir()
    height = write_raster(tmp_path / "other" / "height.tif", surfaces()[0] * factor + shift)
    other = world.but(xy=world.xy[order], species=world.species[order])
    crs = str(random.choice(OTHER_CRS))
    return world, other.but(crs=crs, covariates=[height, world.covariates[1]]), factor


@pytest.mark.parametrize(("algorithm", "options"), CASES, ids=str)
def test_maps_and_slopes(twins, algorithm, options):
    def fitted(world):
        wanted = dict.fromkeys(("COEFFICIENTS", "DENSITY"), "TEMPORARY_OUTPUT")
        result = run(algorithm, **{**world.inputs(algorithm), **wanted, **options})
        return np.array(list(bands(result["DENSITY"]).values())), estimates(result)

    (maps, terms), (other_maps, other_terms) = map(fitted, twins[:2])
    assert np.nanmax(maps) > 2 * np.nanmin(maps)
    assert other_maps == pytest.approx(maps, rel=1e-3, nan_ok=True)
    # A shift moves the lower powers, so only the highest is simply rescaled.
    term, power = ("height^2", 2) if options else ("height", 1)
    slopes = [key for key in terms if key[1] == term and algorithm != "mapspecies"]
    assert slopes or algorithm == "mapspecies"
    for key in slopes:
        assert other_terms[key] * twins[2] ** power == pytest.approx(terms[key], rel=1e-3)


def test_a_fit_from_fields(twins):
    def fitted(world):
        given = {"RECORDS": world.with_fields(), "BACKGROUND": world.background()}
        given |= {"SPECIES_FIELD": "species", "COVARIATE_FIELDS": ["height", "rain"]}
        model = run("fitfromfields", **given, MODEL="TEMPORARY_OUTPUT")["MODEL"]
        found = run("predictpoints", MODEL=model, POINTS=world.background())
        return column(found["OUTPUT"], "Lutra lutra")

    values, others = map(fitted, twins[:2])
    assert values.max() > 2 * values.min()
    assert others == pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize("twins", [0], indirect=True)  # one seed, as sampling is slow
def test_counts_effort_and_density(twins):
    def fitted(world):
        cells = run(
            "counthexagons",
            RECORDS=world.records(),
            SPECIES_FIELD="species",
            STUDY_AREA=world.outline(),
            CELL_SIZE=4,
        )["OUTPUT"]
        quick = {"CELLS": cells, "DRAWS": 100, "EXTENSIONS": 0, "OUTPUT": "TEMPORARY_OUTPUT"}
        effort = run("fiteffort", **quick, COUNT_FIELD="visits", MODEL="TEMPORARY_OUTPUT")
        given = {"EFFORT_MODEL": effort["MODEL"], "COVARIATES": world.covariates, "TERMS": 1}
        density = run("fitdensity", **quick, **given, COUNT_FIELD="Lutra lutra")
        return rows(cells), column(effort["OUTPUT"], "median"), column(density["OUTPUT"], "median")

    (cells, effort, density), (other_cells, other_effort, other_density) = map(fitted, twins[:2])
    assert other_cells == cells
    assert other_effort == pytest.approx(effort, rel=1e-9, nan_ok=True)
    # Rounding, or a mirrored covariate, sends a chain down another path: Monte Carlo error.
    assert np.nanmedian(np.abs(np.log(other_density / density))) < 0.1
