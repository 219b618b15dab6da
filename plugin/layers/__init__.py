"""QGIS's layers to core's data, and back."""
