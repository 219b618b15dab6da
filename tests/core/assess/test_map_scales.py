"""One species has one range and one share of richness, on whatever scale its map comes."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
NOISE = gaussian_filter(np.random.default_rng(1).normal(size=(80, 80)), 4)
DENSITY = np.exp(NOISE / NOISE.std())
# Maxent's own definitions: its raw output sums to 1, and is multiplied by e to its entropy.
RAW = DENSITY / DENSITY.sum()
SCALED = RAW * np.exp(-(RAW * np.log(RAW)).sum())
CLOGLOG = 1 - np.exp(-SCALED)
LOGISTIC = SCALED / (1 + SCALED)
ELSEWHERE = 1 - np.exp(-1.4 * SCALED)
TRUE_SHARE = np.mean(np.cumsum(np.sort(RAW.ravel())) > 0.1)


def raster(values, name="hare"):
    return em.Raster(values, (500_000, 6e6, 580_000, 6.08e6), 32633, name)


def cut(values, name="hare", **settings):
    result = em.threshold(raster(values, name), **settings)
    return result.table()["area_share"][0], result.verdict.codes


@pytest.mark.parametrize(
    ("values", "name", "settings"),
    [
        (DENSITY, "hare", {}),
        (RAW, "hare", {}),
        (CLOGLOG, "hare", {}),
        (LOGISTIC, "hare_logistic", {}),
        (ELSEWHERE, "hare_cloglog_2070", {}),
        ((1000 * CLOGLOG).round(), "hare suitability", {}),
        (RAW / RAW.max(), "hare density", {}),
        (ELSEWHERE, "hare", {"scale": "suitability"}),
        (100 * LOGISTIC, "hare", {"scale": "logistic suitability"}),
        (RAW / RAW.max(), "hare", {"scale": "density"}),
    ],
)
def test_every_scale_gives_the_true_range(values, name, settings):
    assert cut(values, name, **settings) == (pytest.approx(TRUE_SHARE, abs=0.003), ())


@pytest.mark.parametrize("values", [ELSEWHERE, LOGISTIC, (100 * CLOGLOG).round()])
def test_a_scale_that_cannot_be_told_is_a_finding_only_where_it_matters(values):
    assert cut(values)[1] == ("unknown_scale",)
    assert cut(values, rule="a fixed value", value=np.median(values))[1] == ()
    records = em.Table({}, np.linspace([510_500, 6_010_500], [560_500, 6_050_500], 11), 32633)
    assert cut(values, records=records)[1] == ()


def test_a_saturated_suitability_is_a_finding_and_a_density_is_none():
    assert cut(1 - np.exp(-20 * SCALED), scale="suitability")[1] == ("saturated_map",)
    with pytest.raises(em.InputError, match="no suitability"):
        cut(1000 * DENSITY, scale="suitability")


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("density_se", ("wrong_map",)),
        ("Standard error of density", ("wrong_map",)),
        ("hare_stddev", ("wrong_map",)),
        ("uncorrected", ("uncorrected",)),
        ("density_sea_eagle", ()),
    ],
)
def test_an_untagged_file_is_known_by_its_name(tmp_path, name, codes):
    raster(DENSITY).save(tmp_path / f"{name}.tif")
    assert em.threshold(tmp_path / f"{name}.tif").verdict.codes == codes
    assert em.richness(tmp_path / f"{name}.tif").verdict.codes == codes


def test_untagged_errors_of_relative_densities_are_doubted():
    relative = np.array([DENSITY, DENSITY**0.5]) / [[[DENSITY.mean()]], [[np.mean(DENSITY**0.5)]]]
    assert cut(relative, ["hare", "vole"])[1] == ()
    for error in (0.2, 0.01):
        assert cut(error * relative, ["hare", "vole"])[1] == ("unknown_scale",)
    assert cut(0.2 * relative, ["hare", "vole"], scale="density")[1] == ()
    assert em.richness(raster(0.2 * relative, ["hare", "vole"])).verdict.codes == ("unknown_scale",)


def test_richness_does_not_take_a_low_density_for_a_suitability():
    low = raster([DENSITY / 1000, DENSITY], ["hare", "vole"])
    assert em.richness(low).values[0] == pytest.approx(2 * CLOGLOG, abs=1e-3)
    assert em.richness(raster(DENSITY / 1000)).verdict.codes == ("unknown_scale",)
    for values, name in [
        (DENSITY / 1000, "density"),
        (100 * CLOGLOG, "suitability"),
        (CLOGLOG, "a"),
    ]:
        total = em.richness(raster(values, name))
        assert total.values[0] == pytest.approx(CLOGLOG, abs=1e-3) and not total.verdict.findings


def test_an_empty_map_can_be_cut_at_a_value_but_has_no_percentile():
    assert cut(DENSITY * np.nan, rule="a fixed value", value=1)[1] == ("trivial_range",)
    with pytest.raises(em.InputError, match="has no values"):
        cut(DENSITY * np.nan)
