"""The API's functions, against a known truth."""

import struct
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import effortmap as em
from effortmap.core.backend import backend


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """They take seconds. The manual's report has them."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def estimates(model, *terms):
    table = model.table()
    return table["estimate"][np.isin(table["term"], terms)]


def square(west, south, side):
    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * side + [west, south]
    return {"type": "Polygon", "coordinates": [(ring * 1000 + [500_000, 5_960_000]).tolist()]}


def test_this_is_the_installed_package_on_rasterio():
    assert em.__file__.startswith(sys.prefix) and "rasterio" in backend().VERSIONS
    assert not {"osgeo", "qgis"} & set(sys.modules)


def test_the_joint_fit_finds_the_slopes_and_the_effort(world, joint):
    assert_allclose(estimates(joint, "wet", "warm"), np.ravel([*world.slopes.values()]), atol=0.13)
    effort = joint.table("effort")
    shapes = effort.__geo_interface__["features"]
    east = np.array([np.mean(f["geometry"]["coordinates"][0][0], axis=0)[0] for f in shapes])
    kept, km = effort["kept"], east / 1000 - 500
    assert np.corrcoef(np.log(effort["effort"][kept]), -(km[kept] ** 2))[0, 1] > 0.95
    assert_allclose(joint.map().values.mean(axis=(1, 2)), 1, rtol=1e-3)


def test_files_frames_and_arrays_give_one_fit(world, joint, tmp_path):
    world.covariates.save(tmp_path / "both.tif")
    for name, band in zip(world.covariates.names, em.read_raster(tmp_path / "both.tif").values):
        em.Raster(band, world.covariates.bounds, 32633).save(tmp_path / f"{name}.tif")
    for name in ("records.gpkg", "records.csv"):
        world.records.save(tmp_path / name)
    degrees = backend().transform(world.records.geometry, "EPSG:32633", "EPSG:4326")
    portal = {"decimalLongitude": degrees[:, 0], "decimalLatitude": degrees[:, 1]}
    frame = pd.DataFrame({**portal, "Species": pd.array(world.records["species"], "string")})
    frame.loc[len(frame)] = [15.1, 54.0, pd.NA]
    csv = em.read_table(tmp_path / "records.csv", crs=32633)
    features = em.read_table(world.records.__geo_interface__, crs=32633)
    for records in (tmp_path / "records.gpkg", csv, features, world.records.to_pandas(), frame):
        rasters = [tmp_path / "wet.tif", str(tmp_path / "warm.tif")]
        model = em.fit_joint(records, rasters, cell_size=8, terms="linear")
        assert_allclose(model.table()["estimate"], joint.table()["estimate"], atol=1e-9)
    assert "Left out 1 records: no species name." in model.notes


def test_geometries_of_any_byte_order_lose_only_their_heights(tmp_path):
    high_line = struct.pack(">BII6d", 0, 1002, 2, 1, 2, 9, 3, 4, 9)
    table = em.Table({"fid": [7, 8, 9], "n": [1.5, np.nan, 2]}, [high_line, None, square(0, 0, 1)])
    table.save(tmp_path / "mixed.gpkg")
    line, empty, closed = em.read_table(tmp_path / "mixed.gpkg").__geo_interface__["features"]
    assert line["geometry"] == {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    assert (empty["geometry"], empty["properties"]) == (None, {"fid": 8, "n": None})
    assert len(closed["geometry"]["coordinates"][0]) == 5


def test_a_saved_model_predicts_what_the_fit_mapped(world, joint, tmp_path):
    joint.save(tmp_path / "joint.effortmap")
    saved = em.load_model(tmp_path / "joint.effortmap")
    for kind in joint.maps:
        assert_array_equal(
            saved.predict(world.covariates, kind=kind).values, joint.map(kind).values
        )
    saved.predict_to_file(world.covariates, tmp_path / "bee.tif", species="BEE")
    assert_array_equal(em.read_raster(tmp_path / "bee.tif").values[0], joint.map()["bee"])
    points = em.Table({}, [[502_500, 5_998_500], [0, 0]], 32633)
    with pytest.warns(em.EffortmapWarning, match="1 points lack") as caught:
        found = saved.predict_points(points, world.covariates)
    assert caught[0].filename == __file__
    assert_allclose(found["bee"], [joint.map()["bee"][1, 2], np.nan], rtol=1e-6)
    fields = dict(zip(world.covariates.names, world.covariates.values[:, 1, 2:3]))
    assert_allclose(saved.predict_points(fields)["bee"], found["bee"][:1])


def test_accessibility_finds_the_fall_from_roads_or_a_raster(world, tmp_path):
    for access in ({"roads": world.road}, {"distance": world.distance}):
        settings = {"form": "half-normal", "terms": "linear", "mesh_size": 15}
        model = em.fit_accessibility(world.auk, world.covariates, **settings, **access)
        assert_allclose(estimates(model, "wet", "warm"), world.slopes["auk"], atol=0.12)
        truth = np.exp(-(world.distance["road"] ** 2) / 800)
        assert_allclose(model.map("thinning")["auk"], truth, atol=0.1)
    assert (model.map("lower").values < model.map("upper").values).all()
    assert model.table("comparison")["form"].tolist() == ["half-normal"]
    model.report(tmp_path / "report.html")
    assert "effortmap.fit_accessibility(" in (tmp_path / "report.html").read_text("utf-8")


def test_sources_keep_their_own_settings_and_surveys_set_the_scale(world, tmp_path):
    random, pixel = np.random.default_rng(3), np.arange(0, 1600, 3)
    density = 0.5 * np.exp(0.8 * world.covariates["wet"].ravel()[pixel])
    occupied = random.random(len(pixel)) < 1 - np.exp(-density)
    visits = {f"v{n}": occupied * (random.random(len(pixel)) < 0.6) for n in (1, 2, 3)}
    xy = np.column_stack([500_500 + pixel % 40 * 1000, 5_999_500 - pixel // 40 * 1000])
    app, club = (world.auk[world.auk["source"] == name] for name in ("app", "club"))
    model = em.fit_integrated(
        [em.Source(app, "app"), em.Source(club, "club", bias=())],
        world.covariates,
        bias_covariates=world.distance,
        surveys=em.Survey(em.Table(visits, xy, 32633, "cameras"), list(visits), site_area=1),
        terms="linear",
        penalty="none",
    )
    table = model.table()
    assert model.species == ("auk",) and table["source"][table["term"] == "road"].tolist() == [
        "app"
    ]
    assert_allclose(table["estimate"][:3], [np.log(0.5), 0.8, 0], atol=0.17)
    assert model.map("bias").names == ("app", "club") and model.map("occupancy").names == (
        "cameras",
    )
    model.report(tmp_path / "report.html")


def test_a_survey_s_rows_of_other_species_are_left_out(world):
    pixel = np.arange(0, 1600, 4)
    xy = np.column_stack([500_500 + pixel % 40 * 1000, 5_999_500 - pixel // 40 * 1000])
    sites = em.Table({"species": ["auk", "fox"] * 200, "seen": pixel % 3 == 0}, xy, 32633)
    fits = [
        em.fit_integrated(
            world.auk, world.covariates, surveys=em.Survey(own, "seen", 1), path_length=5
        )
        for own in (sites, sites[sites["species"] == "auk"])
    ]
    assert_allclose(*(fit.table()["estimate"] for fit in fits))


def test_counts_become_hotspots_and_a_total_is_kept_whole(world, tmp_path):
    cells = em.count_hexagons(world.records, cell_size=8)
    assert np.nansum(cells["auk"]) == 1500
    quick = {"draws": 40, "extensions": 0}
    with pytest.warns(em.EffortmapWarning, match="not converged"):
        em.fit_effort(cells, **quick).save(tmp_path / "effort.effortmap")
    effort = em.load_model(tmp_path / "effort.effortmap")
    visited = cells["visits"] > 100
    assert_allclose(effort.table("cells")["median"][visited], cells["visits"][visited], rtol=0.15)
    model = em.fit_density(
        cells, "auk", effort, covariates=world.covariates, terms="linear", **quick
    )
    assert model.species == ("auk",) and estimates(model, "wet") > 0.3
    assert em.hotspots(model, neighbours=1, report=tmp_path / "h.html")["top"].sum() == 4
    zones = em.Table({}, [square(x, y, 20) for x in (0, 20) for y in (0, 20)], 32633)
    found = em.abundance(model, 900, zones, study_area=zones, report=tmp_path / "a.html")
    assert found["mean"].sum() == pytest.approx(900, rel=1e-4)
    overlapping = em.abundance(model, 900, zones, study_area=zones[[0, 0, 1, 2, 3]])
    assert overlapping["mean"] == pytest.approx(found["mean"])
    with pytest.raises(em.InputError, match="own cells only"):
        model.predict(world.covariates)


@pytest.mark.parametrize("shape", ["squares", "hexagons", "adaptive", "mesh"])
def test_chunks_give_the_fit_of_all_the_records(world, shape):
    mesh = em.Table({}, [square(x, y, 10) for x in (0, 10, 20) for y in (0, 10, 20, 30)], 32633)
    cells = {"mesh": mesh} if shape == "mesh" else {"cell_size": 5, "cell_shape": shape}
    ordered = world.records[np.argsort(world.records["species"])[::-1]]
    xy = ordered.geometry.copy()
    xy[:700] += 1e5  # a whole chunk and part of the next lie outside
    records = em.Table(ordered.columns, xy, 32633)
    whole = em.fit_joint(records, world.covariates, **cells)
    chunks = (records[start : start + 500] for start in range(0, 6500, 500))
    streamed = em.fit_joint(chunks, world.covariates, **cells)
    for name, column in [("coefficients", "estimate"), ("effort", "effort"), ("effort", "records")]:
        assert_allclose(streamed.table(name)[column], whole.table(name)[column], atol=1e-9)
    (unchecked,) = [note for note in streamed.notes if "in chunks are not checked" in note]
    assert sorted(streamed.notes) == sorted([*whole.notes, unchecked])
    with pytest.raises(em.InputError, match="used up"):
        em.fit_joint(chunks, world.covariates, **cells)


def test_memory_does_not_grow_with_the_records(world):
    peaks = []
    for count in (2, 100):
        tracemalloc.start()
        model = em.fit_joint((world.records for _ in range(count)), world.covariates, cell_size=8)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert model.table("effort")["records"].sum() == 6000 * count
    # Keeping even one number for each record would take 4.8 MB.
    assert peaks[1] < peaks[0] + 1e6


def test_large_files_are_read_in_chunks(world, joint, tmp_path):
    world.records.save(tmp_path / "records.csv")
    plain = list(em.read_chunks(tmp_path / "records.csv", rows=2500, crs=32633))
    assert list(map(len, plain)) == [2500, 2500, 1000]
    for chunks in (plain, em.import_chunks(tmp_path / "records.csv", crs=32633)):
        model = em.fit_joint(chunks, world.covariates, cell_size=8, terms="linear")
        assert_allclose(model.table()["estimate"], joint.table()["estimate"], atol=1e-9)


def test_the_importer_accounts_for_every_row(tmp_path):
    path = tmp_path / "sheet.csv"
    path.write_text("art,lat,lon,date,site\nAa bb,60.5,10.5,2020-05-17,fen\nAa bb,0,0,,\n")
    settings = {"columns": {"species": "art"}, "extra_columns": "site"}
    found = em.import_records(path, **settings)
    assert found.records.geometry.tolist() == [[10.5, 60.5]] and found.records["site"] == ["fen"]
    assert found.records["date"] == np.datetime64("2020-05-17")
    assert found.dropped["reason"] == ["coordinates are 0/0"] and found.visits is None
    assert len(em.import_records(path, keep="coordinates are 0/0", **settings).records) == 2
    with pytest.warns(em.EffortmapWarning, match="0/0"):
        assert sum(map(len, em.import_chunks(path, **settings))) == 1


REFUSALS = {
    "has no CRS": lambda w, m: em.fit_joint({"x": [1], "y": [2], "species": ["a"]}, w.covariates),
    "has no geometry": lambda w, m: em.fit_joint({"species": ["a"]}, w.covariates),
    "no column 'taxon'": lambda w, m: em.map_species(
        w.records, w.covariates, species_field="taxon"
    ),
    "cannot be used as a raster": lambda w, m: em.map_species(w.records, w.covariates.values),
    "No raster was given": lambda w, m: em.map_species(w.records, []),
    "the rasters are: wet": lambda w, m: em.map_species(w.records, w.covariates, categorical="x"),
    "is not a polygon": lambda w, m: em.map_species(w.records, w.covariates, study_area=w.road),
    "terms cannot be 'cubic'": lambda w, m: em.fit_joint(w.records, w.covariates, terms="cubic"),
    "above 0, not -1": lambda w, m: em.fit_joint(w.records, w.covariates, cell_size=-1),
    "Give `cell_size`": lambda w, m: em.fit_joint(iter([w.records]), w.covariates),
    "of 4 species": lambda w, m: em.fit_integrated(w.records, w.covariates),
    "bias covariate": lambda w, m: em.fit_integrated(em.Source(w.auk, bias="a"), w.covariates),
    "that `fit_density": lambda w, m: em.hotspots(m),
    "no species 'elk'": lambda w, m: m.predict(w.covariates, species="elk"),
    "Choose from: 'coeff": lambda w, m: m.table("cells"),
    "There is no file": lambda w, m: em.read_table("missing.gpkg"),
    "same number of rows": lambda w, m: em.Table({"a": [1, 2]}, [[0, 0]]),
    "two columns": lambda w, m: em.Table({}, np.zeros((2, 3))),
    "bounds in order": lambda w, m: em.Raster(np.ones((2, 2)), (0, 1, 1, 0), 4326),
    "Give an Executor": lambda w, m: em.use_executor(4).__enter__(),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_mistake_is_named(world, joint, message):
    with pytest.raises(em.InputError, match=message):
        REFUSALS[message](world, joint)


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.csv", "a.shp"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b"\xff\xfe junk" * 50)
    with pytest.raises(em.InputError, match=name):
        em.read_table(tmp_path / name)
