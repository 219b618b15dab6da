"""Checks of records and rasters that every method shares."""
