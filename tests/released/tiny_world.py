"""An invented square of 16 km with an input for every tool, as files.

It uses none of Effortmap's code, so that every release is given the same files. The vectors and
the rasters have different CRSs, so that an output shows which it followed.
"""

import csv

import numpy as np
from osgeo import gdal, ogr, osr

RASTER_CRS, VECTOR_CRS = "EPSG:32633", "EPSG:25833"
LEFT, TOP, SIDE = 500_000, 6_000_000, 16
ROAD_KM = 8  # from the top; the road runs from west to east
# Each species' slopes on height and wetness, and its group.
SPECIES = {
    "Lark": (0.9, -0.3, "birds"),
    "Moss": (0.2, 0.8, "plants"),
    "Rail": (-0.8, 0.5, "birds"),
    "Sedge": (-0.3, -0.6, "plants"),
}
RECORDS_EACH = 150


def spatial_reference(crs):
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


def write_world(folder):
    """Write the files, and give their paths by their stems."""
    folder.mkdir(parents=True, exist_ok=True)
    # Unlike default_rng's, this stream is the same in every version of numpy.
    random = np.random.RandomState(1)
    images = _images()
    for name, image in images.items():
        _write_raster(folder / f"{name}.tif", image)
    km, columns = _records(images, random)
    _write_points(folder / "records.gpkg", km, columns)
    larks = columns["species"] == "Lark"
    _write_points(folder / "larks.gpkg", km[larks], {n: v[larks] for n, v in columns.items()})
    _write_points(folder / "unnamed.gpkg", km[larks], {"source": columns["source"][larks]})
    centres = _corners(np.arange(SIDE**2)) + 0.5
    _write_points(folder / "background.gpkg", centres, _covariates(images, np.arange(SIDE**2)))
    _write_points(folder / "surveys.gpkg", *_surveys(images, random))
    _write_outlines(folder)
    _write_downloads(folder, km, columns)
    return {path.stem: str(path) for path in sorted(folder.iterdir())}


def _images():
    south, east = np.mgrid[:SIDE, :SIDE] + 0.5
    return {
        "height": np.round(500 + 110 * np.sin(east / 1.3) + 90 * np.cos(south / 0.9) + 6 * east),
        "wet": np.round(np.sin((south + 2 * east) / 2.1), 2),
        "cover": 1 + (east // 2 + south // 3) % 3,
        "road_distance": np.abs(south - ROAD_KM),
    }


def _corners(pixels):
    """Km to the east and to the south."""
    return np.column_stack([pixels % SIDE, pixels // SIDE])


def _covariates(images, pixels):
    return {name: images[name].ravel()[pixels] for name in ("height", "wet", "cover")}


def _density(images, species):
    on_height, on_wet, _ = SPECIES[species]
    density = np.exp(on_height * (images["height"] - 550) / 100 + on_wet * images["wet"]).ravel()
    return density / density.mean()


def _records(images, random):
    effort = np.exp(-((images["road_distance"].ravel() / 5) ** 2) / 2)
    chances = [effort * _density(images, species) for species in SPECIES]
    pixels = np.concatenate([random.choice(SIDE**2, RECORDS_EACH, p=p / p.sum()) for p in chances])
    size = len(pixels)
    columns = {
        "species": np.repeat(list(SPECIES), RECORDS_EACH),
        "group": np.repeat([group for *_, group in SPECIES.values()], RECORDS_EACH),
        "source": random.choice(["club", "museum"], size),
        "observer": np.array([f"o{number}" for number in random.randint(12, size=size)]),
        "date": np.array([f"2020-05-{day:02}" for day in random.randint(1, 15, size)]),
        "count": random.randint(1, 4, size),
        **_covariates(images, pixels),
    }
    return _corners(pixels) + random.uniform(0.05, 0.95, (size, 2)), columns


def _surveys(images, random, sites=80):
    """Each species' presence, and three searches for the lark."""
    pixels = random.choice(SIDE**2, sites, replace=False)
    columns = {}
    for species in SPECIES:
        chance = 1 - np.exp(-_density(images, species)[pixels])
        columns[species] = (random.rand(sites) < chance).astype(int)
    for visit in "123":
        columns[f"seen{visit}"] = columns["Lark"] * (random.rand(sites) < 0.6)
        columns[f"hours{visit}"] = random.uniform(1, 3, sites).round(1)
    return _corners(pixels) + 0.5, {**columns, **_covariates(images, pixels)}


def _place(east, south):
    return f"{LEFT + 1000 * east:.1f} {TOP - 1000 * south:.1f}"


def _box(west, north, east, south):
    ring = (west, south), (east, south), (east, north), (west, north), (west, south)
    return f"POLYGON(({', '.join(_place(*corner) for corner in ring)}))"


def _write_outlines(folder):
    road = f"LINESTRING({_place(0, ROAD_KM)}, {_place(SIDE, ROAD_KM)})"
    _write_vector(folder / "roads.gpkg", [road], {})
    _write_vector(folder / "area.gpkg", [_box(0, 0, SIDE, SIDE)], {})
    halves = [_box(0, 0, 7, SIDE), _box(7, 0, SIDE, SIDE)]
    _write_vector(folder / "zones.gpkg", halves, {"name": np.array(["West", "East"])})
    quarters = [_box(x, y, x + 8, y + 8) for x in (0, 8) for y in (0, 8)]
    _write_vector(folder / "mesh.gpkg", quarters, {})


def _write_downloads(folder, km, columns):
    """A spreadsheet with one row to drop, and a pair of files in eBird's form."""
    to_degrees = osr.CoordinateTransformation(*map(spatial_reference, (VECTOR_CRS, "EPSG:4326")))
    places = to_degrees.TransformPoints((km * [1000, -1000] + [LEFT, TOP]).tolist())
    degrees = np.round(places, 6)[:, :2].tolist()
    names = ["species", "date", "observer", "count", "source"]
    rows = [[*place, *cells] for place, *cells in zip(degrees, *(columns[n] for n in names))]
    unplaced = ["", "", *rows[0][2:]]
    _write_text(folder / "download.csv", ",", [["longitude", "latitude", *names], *rows, unplaced])

    header = ["SAMPLING EVENT IDENTIFIER", "LONGITUDE", "LATITUDE", "OBSERVATION DATE"]
    header += ["OBSERVER ID", "PROTOCOL TYPE", "DURATION MINUTES", "EFFORT DISTANCE KM"]
    header += ["ALL SPECIES REPORTED"]
    lists = [[f"S{n}", *degrees[n], "2020-05-20", "o1", "Traveling", 30, 1.5, 1] for n in range(5)]
    _write_text(folder / "checklists.txt", "\t", [header, *lists])
    sightings = [["Alauda arvensis", 2, *row] for row in lists[:3]]
    header = ["SCIENTIFIC NAME", "OBSERVATION COUNT", *header]
    _write_text(folder / "ebird.txt", "\t", [header, *sightings])


def _write_text(path, separator, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(rows)


def _write_raster(path, image):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), SIDE, SIDE, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((LEFT, 1000, 0, TOP, 0, -1000))
    dataset.SetSpatialRef(spatial_reference(RASTER_CRS))
    dataset.GetRasterBand(1).WriteArray(image)


def _write_points(path, km, columns):
    _write_vector(path, [f"POINT({_place(*point)})" for point in km], columns)


def _write_vector(path, texts, columns):
    shapes = [ogr.CreateGeometryFromWkt(text) for text in texts]
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    crs = spatial_reference(VECTOR_CRS)
    layer = dataset.CreateLayer(path.stem, crs, shapes[0].GetGeometryType())
    types = {"U": ogr.OFTString, "i": ogr.OFTInteger, "f": ogr.OFTReal}
    for name, values in columns.items():
        layer.CreateField(ogr.FieldDefn(name, types[values.dtype.kind]))
    layer.StartTransaction()
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(shape)
        for name, values in columns.items():
            feature.SetField(name, values[row].item())
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def crs_role(text):
    """Which of the inputs a CRS is that of, if any."""
    if not text:
        return "none"
    roles = {RASTER_CRS: "the rasters'", VECTOR_CRS: "the vectors'", "EPSG:4326": "WGS 84"}
    given = spatial_reference(text)
    same = (role for crs, role in roles.items() if given.IsSame(spatial_reference(crs)))
    return next(same, "another")
