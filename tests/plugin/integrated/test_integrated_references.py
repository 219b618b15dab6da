"""The Blue Mountains, against spatstat's `ppm` as the reference data's README gives it."""

import pytest
from integrated_layers import coefficients
from qgis_tools import Log, run

PPM = {
    "intercept": (-20.76879, 3.801798),
    "RAIN_ANN": (1.385957e-3, 8.019655e-4),
    "TMP_MAX": (0.5418228, 0.1149327),
    "TMP_MIN": (0.2305303, 0.07183191),
    "FC": (0.2036670, 0.04430659),
    "D_MAIN_RDS": (-6.866852e-5, 2.352654e-5),
    "D_URBAN": (-1.266525e-5, 6.452939e-6),
}


@pytest.fixture
def blue_mountains(data):
    rasters = {name: data / "bluemountains" / f"{name}.tif" for name in list(PPM)[1:]}
    records = data / "bluemountains" / "eucalypt.gpkg"
    return {"RECORDS": records, "COVARIATES": list(rasters.values()), "PENALTY": 0, "TERMS": 1}


@pytest.mark.parametrize("as_bias", [0, 2])
def test_the_poisson_fit_matches_spatstat(blue_mountains, as_bias):
    rasters, log = blue_mountains["COVARIATES"], Log()
    roles = {"COVARIATES": rasters[: 6 - as_bias], "BIAS_COVARIATES": rasters[6 - as_bias :]}
    found = {term: row for (_, term), row in coefficients(blue_mountains, log, **roles).items()}
    assert set(found) == set(PPM)
    for term, (estimate, error) in PPM.items():
        assert found[term]["estimate"] == pytest.approx(estimate, abs=0.05 * error)
        assert found[term]["std_error"] == pytest.approx(error, rel=0.02)
    assert "Left out" in log.text


@pytest.mark.parametrize(("radius", "log_eta"), [(2, 5.118), (5, 5.840)])
def test_the_interaction_matches_spatstat(blue_mountains, radius, log_eta):
    found = coefficients(blue_mountains, INTERACTION_RADIUS=radius)
    assert found["eucalypt", "interaction"]["estimate"] == pytest.approx(log_eta, rel=0.03)


def test_setesdals_moose_are_to_be_used_with_care(data, tmp_path):
    layers = {
        name: f"{data / 'setesdal' / 'setesdal.gpkg'}|layername={name}"
        for name in ("moose", "roads", "boundary")
    }
    roads = tmp_path / "roads.tif"
    area = layers["boundary"]
    run("distance", INPUT=layers["roads"], STUDY_AREA=area, PIXEL_SIZE=1, OUTPUT=roads)
    result = run(
        "fitintegrated",
        RECORDS=layers["moose"],
        COVARIATES=[data / "setesdal" / "elevation.tif"],
        BIAS_COVARIATES=[roads],
        STUDY_AREA=area,
    )
    assert result["VERDICT"] == "caution" and "uneven_effort" in result["FINDINGS"]
