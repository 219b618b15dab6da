"""GeoTIFFs written by GDAL alone, in any type and with any quirk."""

from osgeo import gdal

from effortmap.core.backend.with_gdal.crs import spatial_reference

UTM, LEFT, TOP = "EPSG:32633", 500_000, 6_000_000


def write_raster(path, values, crs=UTM, place=(LEFT, 1000, 0, TOP, 0, -1000), **band):
    """Bands as they are given, in their own type. `band` holds setters, as in `NoDataValue=0`."""
    values = values.reshape(-1, *values.shape[-2:])
    kind = gdal.GetDataTypeByName(values.dtype.name.replace("uint8", "byte"))
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], kind)
    dataset.SetGeoTransform(place)
    if crs:
        dataset.SetSpatialRef(spatial_reference(crs))
    for number, image in enumerate(values, 1):
        dataset.GetRasterBand(number).WriteArray(image)
        for name, value in band.items():
            getattr(dataset.GetRasterBand(number), f"Set{name}")(value)
    return str(path)
