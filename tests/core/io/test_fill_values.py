"""Undeclared no-data is found whatever its number, and real values are left alone."""

import numpy as np
import pytest
from raster_files import LEFT, TOP, UTM, write_raster

from effortmap.core.io import fill_values
from effortmap.core.io.prediction import raster_rows, values_at
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.progress import Progress

SHAPE = (60, 60)
SEA = np.broadcast_to(np.arange(60) < 15, SHAPE)
SOUND = {
    "percent": lambda r: r.integers(0, 101, SHAPE),
    "share": lambda r: r.random(SHAPE),
    "elevation": lambda r: r.normal(1500, 150, SHAPE).round(),
    "temperature": lambda r: r.normal(8, 4, SHAPE),
    "kelvin": lambda r: r.normal(283, 2, SHAPE),
    "population": lambda r: r.lognormal(2, 2.5, SHAPE).round(),
    "cities": lambda r: r.pareto(0.7, SHAPE).round() * (r.random(SHAPE) < 0.05),
    "upsampled population": lambda r: np.kron(r.lognormal(2, 2.5, (12, 12)), np.ones((5, 5))),
    "log of counts": lambda r: np.log10(r.lognormal(0, 2, SHAPE).round() + 0.1),
    "rare share": lambda r: r.beta(0.3, 5, SHAPE) * (r.random(SHAPE) < 0.03),
    "cover over a threshold": lambda r: r.integers(60, 101, SHAPE) * (r.random(SHAPE) < 0.5),
    "capped distance": lambda r: np.minimum(r.exponential(3000, SHAPE).round(), 10_000),
    "saturated lights": lambda r: np.minimum(r.lognormal(2, 2, SHAPE).round(), 255),
    "mask": lambda r: r.random(SHAPE) < 0.01,
    "mask of 255": lambda r: 255 * (r.random(SHAPE) < 0.3),
    "resistance": lambda r: r.choice([1, 5, 10, 1000], SHAPE),
    "depth": lambda r: r.normal(-900, 300, SHAPE).round(),
    "column of gas": lambda r: r.lognormal(35, 1, SHAPE) * (r.random(SHAPE) < 0.9),
}


def sound(kind, seed=1):
    return SOUND[kind](np.random.default_rng(seed)).astype("float32")


def loaded(folder, values, categorical=False, **band):
    progress = Progress()
    path = write_raster(folder / "a.tif", values, **band)
    return load_study(open_raster(path, "a", categorical=categorical), progress), progress


@pytest.mark.parametrize("kind", SOUND)
def test_real_values_are_left_alone(tmp_path, kind):
    for seed in range(5):
        study, progress = loaded(tmp_path, sound(kind, seed))
        assert study.area.all() and not progress.findings and not progress.notes


def test_no_real_raster_sets_off_an_alarm(data):
    paths = [path for path in data.glob("**/*.tif") if not path.match("forest_sea_[12n]*")]
    assert len(paths) > 40
    for path in paths:
        progress = Progress()
        load_study(open_raster(str(path), path.stem), progress)
        assert not progress.findings and not progress.notes, path


@pytest.mark.parametrize("where", [SEA, np.arange(3600).reshape(SHAPE) == 77], ids=["sea", "one"])
@pytest.mark.parametrize(
    ("kind", "fill"),
    [
        ("percent", 1e20),
        ("percent", 9.96921e36),
        ("percent", 65535),
        ("population", -9999),
        ("population", 1e30),
        ("temperature", -999),
        ("temperature", 1.234e7),
        ("share", -32000),
        ("mask", -32768),
        ("mask", -1e34),
    ],
)
def test_a_fill_beyond_doubt_is_no_data(tmp_path, kind, fill, where):
    study, progress = loaded(tmp_path, np.where(where, np.float32(fill), sound(kind)))
    assert ((study.area == 0) == where).all()
    assert "taken as no data" in progress.notes[0] and not progress.findings


@pytest.mark.parametrize(
    ("kind", "fill"),
    [
        ("percent", 255),
        ("percent", 200),
        ("percent", 437),
        ("percent", -1),
        ("share", -1),
        ("share", 9),
        ("temperature", -99),
        ("temperature", 123.4),
        ("elevation", 0),
        ("kelvin", 0),
        ("population", -200),
        ("mask", 255),
        ("depth", 5000),
    ],
)
def test_a_doubtful_fill_is_kept_and_named(tmp_path, kind, fill):
    study, progress = loaded(tmp_path, np.where(SEA, np.float32(fill), sound(kind)))
    (finding,) = progress.findings
    assert finding.code == "fill_value" and f"the value {fill} in 900 pixels" in finding.cause
    assert study.area.all()


def test_several_fills_in_one_raster_read_in_strips(tmp_path, monkeypatch):
    monkeypatch.setattr(fill_values, "_STRIP", 500)
    values = sound("percent")
    values[:5] = np.array([1e20, -9999, 65535, 253, 254])[:, None]
    study, progress = loaded(tmp_path, values)
    assert len(study.pixels) == 57 * 60
    assert [f.cause.split()[6] for f in progress.findings] == ["253", "254"]


def test_a_fill_is_known_under_a_scale_and_among_classes(tmp_path):
    packed = np.where(SEA, 65535, sound("elevation")).astype("uint16")
    assert len(loaded(tmp_path, packed, Scale=0.1, Offset=-273.15)[0].pixels) == 2700
    codes = np.random.default_rng(1).choice([11, 12, 21, 95], SHAPE)
    for fill, pixels, findings in [
        (-9999, 2700, 0),
        (1e20, 2700, 0),
        (255, 3600, 1),
        (523, 3600, 0),
    ]:
        study, progress = loaded(tmp_path, np.where(SEA, fill, codes).astype("float32"), True)
        assert (len(study.pixels), len(progress.findings)) == (pixels, findings)
    names = ["wood", "field", "NODATA"]
    study, _ = loaded(tmp_path, np.where(SEA, 2, codes % 2).astype("uint8"), CategoryNames=names)
    assert len(study.pixels) == 2700


def test_a_fill_that_the_file_has_blended_into_its_coast(tmp_path):
    weight = np.where(SEA, 1.0, 0.0)
    weight[:, 15] = np.linspace(0.01, 0.99, 60)
    blended = [weight * fill + (1 - weight) * sound("percent") for fill in (1e20, -9999)]
    assert len(loaded(tmp_path, blended[0])[0].pixels) == 44 * 60
    assert "resample it again" in loaded(tmp_path, blended[1])[1].findings[0].remedy


@pytest.mark.parametrize("fill", [-9999, 255])
def test_resampling_hides_no_fill_from_a_fit_or_a_prediction(tmp_path, fill):
    values = sound("percent")
    values[20:40:3, 20:40:3] = fill
    place = (LEFT - 300, 2500, 0, TOP + 700, 0, -2500)
    rasters = [
        *open_raster(write_raster(tmp_path / "coarse.tif", values, UTM, place), "coarse"),
        *open_raster(write_raster(tmp_path / "fine.tif", np.ones((140, 140))), "fine"),
    ]
    fit, on_rasters, on_points = Progress(), Progress(), Progress()
    study = load_study(rasters, fit)
    grid, read = raster_rows(rasters, None, on_rasters)
    xy = grid.coordinates(grid.centres(np.arange(140 * 140)))
    images = study.values[0], read(slice(None), grid)[0], values_at(rasters, xy, UTM, on_points)
    for image, progress in zip(images, (fit, on_rasters, on_points)):
        assert np.nanmin(image) >= 0
        assert progress.verdict().codes == (("fill_value",) if fill == 255 else ())


def test_a_doubtful_fill_on_ground_that_is_not_used_does_no_harm(tmp_path):
    images = {"a": np.where(SEA, 255, sound("percent")), "b": np.where(SEA, np.nan, 1)}
    rasters = [open_raster(write_raster(tmp_path / f"{n}.tif", v), n)[0] for n, v in images.items()]
    progress = Progress()
    load_study(rasters, progress)
    assert not progress.findings
