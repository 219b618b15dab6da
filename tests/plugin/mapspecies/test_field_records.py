"""The faulty downloads of the reference data, through Import records and Map species."""

import numpy as np
import pytest
from qgis_tools import Log, bands, rows, run, vector
from scipy.stats import spearmanr

import effortmap as em


@pytest.fixture(scope="module")
def maps(data):
    return data / "field" / "maps"


def imported(maps, name, **settings):
    return run("importrecords", INPUT=maps / f"{name}.csv", OUTPUT="memory:", **settings)["OUTPUT"]


def map_species(maps, records, rasters=("elevation", "forest"), **more):
    log = Log()
    covariates = [maps / f"{raster}.tif" for raster in rasters]
    given = {"RECORDS": records, "SPECIES_FIELD": "species", "COVARIATES": covariates, **more}
    return run("mapspecies", log, **given, DENSITY="TEMPORARY_OUTPUT"), log.text


def least_correlation(maps, results):
    """With the truth, over the species. A sedge has the truth of the bee with its epithet."""
    truth = {name.split()[1]: image for name, image in bands(maps / "truth.tif").items()}
    return min(
        spearmanr(image.ravel(), truth[name.split()[1]].ravel())[0]
        for name, image in bands(results["DENSITY"]).items()
    )


def test_the_control_is_green_and_says_what_was_checked(maps):
    results, log = map_species(maps, imported(maps, "control"))
    assert (results["VERDICT"], results["FINDINGS"]) == ("good", "")
    assert least_correlation(maps, results) > 0.93
    assert all(words in log for words in ("No problem found", "Checked: ", "cannot check: "))


def test_absences_given_straight_to_the_fit_are_counted_and_left_out(maps):
    results, log = map_species(maps, maps / "absences.csv")
    assert "Left out 400 records: an absence" in log
    assert "from 1,200 records" in results["SUMMARY"]
    assert least_correlation(maps, results) > 0.93


def test_insects_and_plants_each_get_their_own_effort(maps):
    records = imported(maps, "mixed_taxa")
    results, log = map_species(maps, records)
    assert "each was given an effort of its own" in log
    by_hand = bands(map_species(maps, records, GROUP_FIELD="kingdom")[0]["DENSITY"])
    for name, image in bands(results["DENSITY"]).items():
        np.testing.assert_allclose(image, by_hand[name], rtol=1e-3)
    assert least_correlation(maps, results) > 0.85


def test_an_atlas_is_seven_times_less_certain_than_a_pixel(maps):
    results, log = map_species(maps, imported(maps, "atlas_10km"))
    assert results["VERDICT"] == "caution"
    assert "coarse_places" in results["FINDINGS"]
    assert "All 1,200 records are uncertain by about 7.1 km, which is 7 times" in log


def test_a_tracked_animal_is_weighed_down_unless_the_user_says_not(maps):
    records = imported(maps, "tracked_animal")
    results, log = map_species(maps, records)
    assert "600 of the 1,800 records are repeats of a few tracked animals" in log
    assert least_correlation(maps, results) > 0.93
    in_full = map_species(maps, records, KEEP_STACKED=True)[0]
    assert "stacked" in in_full["FINDINGS"]
    assert least_correlation(maps, in_full) < 0.7


def test_a_century_of_records_is_reported_and_the_remedy_works(maps):
    results, log = map_species(maps, imported(maps, "century"))
    assert "long_span" in results["FINDINGS"]
    assert "from 1880 to 2021" in log and "such as 1991" in log
    recent = map_species(maps, imported(maps, "century", FIRST_YEAR=1991))[0]
    assert recent["VERDICT"] == "good"
    assert least_correlation(maps, recent) > 0.93


def test_an_unmasked_sea_is_left_blank_and_a_study_area_is_asked_for(maps):
    rasters = ("temperature_unmasked", "forest_sea_0")
    results, log = map_species(maps, imported(maps, "land_records"), rasters)
    assert {"coverage", "extrapolation"} <= set(results["FINDINGS"].split(","))
    assert "30% of the area is unlike any place with a record" in log and "'Study area'" in log
    for image in bands(results["DENSITY"]).values():
        assert np.isfinite(image[:, 26:]).all()
        assert np.isnan(image[:, :21]).all()  # the coast is at column 24


def test_denmark_and_gotland_are_not_mapped_from_gotaland_s_bees(data):
    folder = data / "gotaland"
    covariates = sorted(folder.glob("*.tif"))
    given = {"RECORDS": folder / "bumblebees.csv", "SPECIES_FIELD": "species"}
    results = run("mapspecies", **given, COVARIATES=covariates, DENSITY="TEMPORARY_OUTPUT")
    assert "coverage" in results["FINDINGS"]
    density = em.read_raster(results["DENSITY"])
    west, south, east, north = density.bounds
    image = density["Bombus vestalis"]

    def at(longitude, latitude):
        row = int((north - latitude) / (north - south) * image.shape[0])
        return image[row, int((longitude - west) / (east - west) * image.shape[1])]

    zealand, bornholm, gotland = at(11.8, 55.5), at(14.9, 55.13), at(18.5, 57.5)
    assert np.isnan([zealand, bornholm, gotland]).all()
    assert np.isfinite([at(13.4, 55.7), at(14.5, 57.0), at(16.55, 56.55)]).all()


@pytest.mark.parametrize("has_geometry", [True, False])
def test_check_records_gives_the_doubtful_rows_and_a_report(maps, tmp_path, has_geometry):
    records = imported(maps, "century") if has_geometry else maps / "century.csv"
    outputs = {"OUTPUT": tmp_path / "doubtful.gpkg", "REPORT": tmp_path / "report.html"}
    results = run("checkrecords", RECORDS=records, COVARIATES=[maps / "forest.tif"], **outputs)
    assert (results["VERDICT"], results["FINDINGS"]) == ("caution", "long_span")
    doubtful = rows(results["OUTPUT"])
    assert len(doubtful) == results["DOUBTFUL_RECORDS"] == 200
    assert {(r["species"], r["doubt"], r["used"]) for r in doubtful} == {("Bombus alpha", "old", 1)}
    assert vector(results["OUTPUT"]).extent().xMinimum() > 13
    assert "Records by year and by month" in outputs["REPORT"].read_text(encoding="utf-8")
