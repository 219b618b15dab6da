"""Single layers of a GeoPackage as outputs. Only the plugin has these: they need osgeo."""

from ..backend.with_gdal.package_layers import layer_names, merge_layers

__all__ = ["layer_names", "merge_layers"]
