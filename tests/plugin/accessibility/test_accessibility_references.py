"""`fitaccessibility` on real data, against published fits."""

import numpy as np
import pytest
from accessibility_patterns import read_shapes
from qgis_tools import Log, bands, rows, run

from effortmap.core.geometry.polygons import Polygons
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.progress import Progress

TABLES = dict.fromkeys(["COEFFICIENTS", "COMPARISON"], "memory:")


def estimates(results):
    return {row["term"]: row for row in rows(results["COEFFICIENTS"])}


def test_gorillas_land_near_inlabru(data):
    folder = data / "gorillas"
    results = run(
        "fitaccessibility",
        RECORDS=f"{folder}/gorillas.gpkg|layername=nests",
        STUDY_AREA=f"{folder}/gorillas.gpkg|layername=boundary",
        COVARIATES=[folder / "elevation.tif"],
        TERMS=1,
        PRIOR_RANGE=0.1,
        PRIOR_SD=0.1,
        PRIOR_PROBABILITY=0.01,
        **TABLES,
    )
    found = {term: row["estimate"] for term, row in estimates(results).items()}
    assert 0.7 < found["intercept"] + 1617.965 * found["elevation"] < 1.6
    assert 0.002 < found["elevation"] < 0.005
    assert 0.9 < found["range_km"] < 2.3 and 0.85 < found["field_sd"] < 1.4


def fit_hedmark(data, log=None, **settings):
    folder = data / "hedmark"
    return run(
        "fitaccessibility",
        log,
        RECORDS=folder / "moose.gpkg",
        COVARIATES=[folder / "ruggedness.tif", folder / "insolation.tif"],
        DISTANCE=folder / "road_distance_km.tif",
        **settings,
        **TABLES,
    )


def test_on_hedmark_the_spline_beats_the_half_normal_which_beats_none(data):
    log = Log()
    results = fit_hedmark(data, log)
    none, half_normal, spline = (row["log_evidence"] for row in rows(results["COMPARISON"]))
    assert none + 10 < half_normal < spline - 10
    assert estimates(results)["ruggedness"]["upper"] < 0
    # Its square turns the response up again, on slopes steeper than any record's.
    assert "'ruggedness' is more extreme than at any record" in " ".join(log.warnings)
    # Its peaks are at the county's three largest towns.
    assert results["FINDINGS"] == "extrapolation,uneven_effort"


def test_hedmarks_zeta(data):
    found = estimates(fit_hedmark(data, FORM=2, TERMS=1))
    assert 0.5 < found["zeta"]["estimate"] < 1.8
    assert found["ruggedness"]["standardised"] == pytest.approx(-0.26, abs=0.05)


def test_setesdal_runs_from_its_road_lines_with_defaults(data):
    path = f"{data}/setesdal/setesdal.gpkg|layername="
    results = run(
        "fitaccessibility",
        RECORDS=path + "moose",
        ROADS=path + "roads",
        STUDY_AREA=path + "boundary",
        COVARIATES=[data / "setesdal" / "elevation.tif"],
    )
    names = ("DENSITY", "DENSITY_UPPER", "THINNING")
    (median,), (upper,), (share,) = (bands(results[name]).values() for name in names)
    mean = median * np.exp((np.log(upper / median) / 1.959964) ** 2 / 2)
    # The posterior mean of the thinned intensity must add up to the 55 records. The maps give it
    # about a tenth too high, since they leave out that a high density goes with a low share.
    boundary = Polygons.from_wkb(*read_shapes(data / "setesdal" / "setesdal.gpkg", "boundary"))
    elevation = open_raster(str(data / "setesdal" / "elevation.tif"), "elevation")
    area = load_study(elevation, Progress(), boundary).area
    assert 55 < np.nansum(area * mean * share) < 65
    assert 0.1 < np.nanmean(share) < 0.3
    assert (results["VERDICT"], results["FINDINGS"]) == ("caution", "vague_map,uneven_effort")
