"""Rasters and study areas as they really come, through the algorithms."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsRasterRange
from qgis_tools import Log, bands, column, make_layer, run
from small_world import FITS, LEFT, TOP, UTM, World, box, estimates, surfaces, write_raster

from effortmap.core.geometry.crs import WGS84, transform
from effortmap.core.io.rasters import RasterBand

HEIGHT, RAIN = surfaces()


@pytest.fixture
def world(tmp_path):
    return World.make(tmp_path)


def fit(world, algorithm="fitintegrated", log=None, **changes):
    wanted = dict.fromkeys(("COEFFICIENTS", "DENSITY"), "TEMPORARY_OUTPUT")
    return run(algorithm, log, **{**world.inputs(algorithm), **wanted, **changes})


def density(result):
    return np.array(list(bands(result["DENSITY"]).values()))


def mixed_rasters(world):
    """Another CRS, a coarser and shifted grid, a smaller extent, holes of two kinds, classes."""
    random = np.random.default_rng(2)
    warmth = random.normal(size=(20, 20)).astype("float32")
    warmth[10, 12] = np.nan
    cover = random.choice([10, 20, 90], (14, 12)).astype("uint8")
    cover[3, 3] = 255
    place = (LEFT + 2300, 2500, 0, TOP + 900, 0, -2500)
    names = [""] * 10 + ["wood"] * 10 + ["field"] * 70 + ["town"]
    return [
        write_raster(world.folder / "warmth.tif", warmth, WGS84, (14.7, 0.04, 0, 54.3, 0, -0.03)),
        world.covariates[0],
        write_raster(
            world.folder / "cover.tif", cover, UTM, place, NoDataValue=255, CategoryNames=names
        ),
    ]


@pytest.mark.parametrize("algorithm", FITS)
def test_a_fit_and_a_later_prediction_resample_mixed_rasters_alike(world, algorithm):
    rasters, log = mixed_rasters(world), Log()
    result = fit(world, algorithm, log, COVARIATES=rasters, MODEL=world.folder / "a.effortmap")
    fitted = density(result)
    assert fitted.shape[1:] == (30, 30)
    assert np.isnan(fitted[:, :, :2]).all()
    assert 10 < np.isnan(fitted[0, :, 2:]).sum() < 30
    for name in ("warmth", "cover"):
        assert f"'{name}' has no value there" in log.text
    again = run("predict", MODEL=result["MODEL"], COVARIATES=rasters[::-1])
    assert density(again) == pytest.approx(fitted, rel=1e-4, nan_ok=True)


def test_points_get_the_value_of_the_map_beneath_them(world):
    rasters = mixed_rasters(world)
    result = fit(world, "fitjoint", COVARIATES=rasters, MODEL=world.folder / "a.effortmap")
    points = world.but(crs=WGS84).records()
    found = run("predictpoints", MODEL=result["MODEL"], POINTS=points, COVARIATES=rasters)
    across, down = ((world.xy - [LEFT, TOP]) / [1000, -1000]).T
    expected = density(result)[0][down.astype(int), across.astype(int)]
    values = column(found["OUTPUT"], "Lutra lutra")
    assert values == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_packed_bands_give_the_fit_of_plain_files(world):
    packed = ((np.array([HEIGHT, RAIN]) - 50) * 4).astype("int16")
    stack = write_raster(world.folder / "stack.tif", packed, Scale=0.25, Offset=50)
    plain, found = estimates(fit(world)), estimates(fit(world, COVARIATES=[stack]))
    assert {term for _, term in found} == {"intercept", "stack_1", "stack_2"}
    assert list(found.values()) == pytest.approx(list(plain.values()))


def test_several_classes_as_text_in_fields_and_one_unseen_in_the_fit(world):
    def with_classes(points, last="bog"):
        x, y = points.xy.T
        soil = np.where(x % 7000 < 3000, "sand", "clay")
        return points.with_fields(soil=soil, use=np.where(y % 5000 < 2000, "wood", last))

    given = {
        "RECORDS": with_classes(world),
        "BACKGROUND": with_classes(world.but(xy=world.xy[::-1])),
    }
    given |= {"COVARIATE_FIELDS": ["height"], "CATEGORICAL_FIELDS": ["soil", "use"]}
    model = run("fitfromfields", **given, SPECIES_FIELD="species", MODEL="TEMPORARY_OUTPUT")[
        "MODEL"
    ]
    log = Log()
    seen = run("predictpoints", MODEL=model, POINTS=with_classes(world))
    unseen = run("predictpoints", log, MODEL=model, POINTS=with_classes(world, "ice"))
    assert "a class of 'use' that the fit never saw" in "".join(log.warnings)
    before, after = (column(found["OUTPUT"], "Lutra lutra") for found in (seen, unseen))
    in_wood = world.xy[:, 1] % 5000 < 2000
    assert np.isfinite(after).all()
    assert after[in_wood] == pytest.approx(before[in_wood])


def test_no_data_that_only_the_user_knows_of(world):
    values = np.where(np.eye(30), 0, HEIGHT + 5000).astype("int16")
    layer, log = QgsRasterLayer(write_raster(world.folder / "h.tif", values), "height"), Log()
    fit(world, log=log, COVARIATES=[layer])
    assert "holds the value 0 in 30 pixels" in "".join(log.warnings)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    assert (np.isnan(density(fit(world, COVARIATES=[layer]))[0]) == np.eye(30)).all()


def test_several_maps_of_classes_and_a_class_unseen_in_the_fit(world):
    soil, cover = (HEIGHT > 300).astype("uint8") + 1, np.digitize(RAIN, [750, 900]).astype("uint8")
    paths = [
        write_raster(world.folder / f"{n}.tif", v) for n, v in (("soil", soil), ("use", cover))
    ]
    result = fit(world, CATEGORICAL=paths, MODEL=world.folder / "a.effortmap")
    assert sum("=" in term for _, term in estimates(result)) == 1 + 2
    cover[0, :7] = 9
    (world.folder / "later").mkdir()
    later, log = write_raster(world.folder / "later" / "use.tif", cover), Log()
    again = run(
        "predict", log, MODEL=result["MODEL"], COVARIATES=[*world.covariates, paths[0], later]
    )
    assert "7 pixels hold a class of 'use' that the fit never saw" in "".join(log.warnings)
    assert density(again)[0, 1:] == pytest.approx(density(result)[0, 1:], rel=1e-4)


@pytest.mark.parametrize("bounded", [False, True])
def test_a_global_raster_costs_no_more_than_its_crop(world, monkeypatch, bounded):
    values = np.random.default_rng(3).normal(size=(120, 120)).astype("float32")
    crop = write_raster(
        world.folder / "c.tif", values, WGS84, (14.75, 1 / 120, 0, 54.5, 0, -1 / 120)
    )
    globe = str(world.folder / "c.vrt")
    assert gdal.BuildVRT(globe, [crop], outputBounds=(-180, -90, 180, 90)).RasterXSize == 43_200
    sizes, read_block = [], RasterBand._read_block

    def counted(raster, *window):
        sizes.append(window[2] * window[3])
        return read_block(raster, *window)

    monkeypatch.setattr(RasterBand, "_read_block", counted)
    area = {"STUDY_AREA": world.outline()} if bounded else {}
    of_globe = estimates(fit(world, COVARIATES=[globe], **area))
    assert 0 < sum(sizes) < values.size
    if bounded:
        assert of_globe == pytest.approx(estimates(fit(world, COVARIATES=[crop], **area)))


@pytest.mark.parametrize("algorithm", FITS)
@pytest.mark.parametrize("split", [False, True], ids=["one ring", "two parts"])
def test_a_study_area_across_the_antimeridian_is_like_any_other(world, algorithm, split):
    values = np.random.default_rng(4).normal(size=(30, 3600)).astype("float32")
    degrees = transform(world.xy, UTM, WGS84) - [15.2, 54]

    def around(longitude):
        def wrapped(x):
            return (x + longitude + 180) % 360 - 180

        turned = np.roll(values, 10 * longitude, axis=1)
        raster = write_raster(world.folder / "w.tif", turned, WGS84, (-180, 0.1, 0, 55, 0, -0.1))
        xy = np.column_stack([wrapped(4 * degrees[:, 0]), 54 + 4 * degrees[:, 1]])
        shapes = [box(wrapped(-0.8), 53.4, wrapped(1.1), 54.6)]
        if split:
            middle = [longitude, wrapped(0)]
            shapes = [
                box(wrapped(-0.8), 53.4, middle[0], 54.6),
                box(middle[1], 53.4, wrapped(1.1), 54.6),
            ]
        given = {
            "RECORDS": make_layer("Point", xy, WGS84, "records", species=world.species),
            "STUDY_AREA": make_layer("Polygon", shapes, WGS84),
        }
        if algorithm == "fitaccessibility":
            road = f"LINESTRING({wrapped(0.2)} 53, {wrapped(0.2)} 55)"
            given |= {"ROADS": make_layer("LineString", [road], WGS84), "MESH_SIZE": 25}
        given |= {"CELL_SIZE": 45} if algorithm == "fitjoint" else {}
        return density(fit(world, algorithm, COVARIATES=[raster], **given))

    across = around(180)
    assert across.shape[1:] == (12, 19)
    assert across == pytest.approx(around(20), rel=1e-3)


def test_a_bow_tie_is_repaired_and_named(world):
    corners = [(0, 0), (30, 30), (30, 0), (0, 30), (0, 0)]
    ring = ", ".join(f"{LEFT + 1000 * x} {TOP - 1000 * y}" for x, y in corners)
    log = Log()
    result = fit(world, log=log, STUDY_AREA=make_layer("Polygon", [f"POLYGON(({ring}))"]))
    assert "were repaired (feature 1)" in "".join(log.warnings)
    mapped = np.isfinite(density(result)[0])
    assert mapped[15, 2] and mapped[15, 27] and not mapped[2, 15]


def test_parts_overlaps_and_heights_do_not_change_a_study_area(world):
    west = box(LEFT, TOP - 30_000, LEFT + 20_000, TOP)[7:]
    east = box(LEFT + 10_000, TOP - 30_000, LEFT + 30_000, TOP)[7:]
    raised = f"MULTIPOLYGON Z({east.replace(',', ' 5,').replace('))', ' 5))')})"
    whole = estimates(fit(world))
    for shapes in ([f"MULTIPOLYGON({west}, {east})"], [f"MULTIPOLYGON({west})", raised, ""]):
        area = make_layer("MultiPolygonZ" if raised in shapes else "MultiPolygon", shapes)
        assert estimates(fit(world, STUDY_AREA=area)) == pytest.approx(whole)


def test_multipoints_count_if_single_and_are_named_if_not(world):
    shapes = [f"MULTIPOINT(({x} {y}))" for x, y in world.xy]
    single = make_layer("MultiPoint", shapes, name="records")
    assert estimates(fit(world, RECORDS=single)) == pytest.approx(estimates(fit(world)))
    several = make_layer("MultiPoint", [shapes[0], "MULTIPOINT((1 2), (3 4))"])
    with pytest.raises(QgsProcessingException, match=r"Feature 2 .* several points"):
        fit(world, RECORDS=several)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: write_raster(path, HEIGHT, crs=""), "has no CRS"),
        (lambda path: write_raster(path, HEIGHT, "EPSG:32733"), "no overlap"),
        (lambda path: write_raster(path, HEIGHT * np.nan), "has no value in the study area"),
        (
            lambda path: write_raster(path, HEIGHT) and path.write_bytes(path.read_bytes()[:-3000]),
            "cannot be read",
        ),
    ],
)
def test_a_raster_that_cannot_be_used_is_named(world, make, cause):
    make(world.folder / "bad.tif")
    with pytest.raises(QgsProcessingException, match=cause) as error:
        fit(world, COVARIATES=[world.covariates[1], world.folder / "bad.tif"])
    assert "bad" in str(error.value)
    assert "Traceback" not in str(error.value)
