"""Effortmap: species maps from opportunistic records, corrected for where people looked."""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# The whole public Python API, by module. Each is imported on first use, and so never by QGIS.
_PUBLIC = {
    "api.table": ("Table",),
    "api.reading": ("read_table", "read_chunks"),
    "api.raster": ("Raster", "read_raster"),
    "api.importing": ("import_records", "import_chunks", "Imported"),
    "api.audit": ("check_records",),
    "api.simulation": ("example_data", "simulate"),
    "api.mapspecies": ("map_species", "fit_from_fields"),
    "api.joint": ("fit_joint", "check_design", "choose_cell_size", "design_mesh"),
    "api.accessibility": ("fit_accessibility", "check_access", "distance"),
    "api.integrated": ("fit_integrated", "Source", "Survey", "check_clustering"),
    "api.counts": ("count_hexagons", "fit_effort", "fit_density", "hotspots", "abundance"),
    "api.assess": ("evaluate", "threshold", "richness", "survey_priorities"),
    "api.model": ("Model", "load_model"),
    "api.result": ("Result",),
    "core.findings": ("Verdict", "Finding"),
    "api.estimators": (
        "SpeciesEstimator",
        "FieldsEstimator",
        "JointEstimator",
        "AccessibilityEstimator",
        "IntegratedEstimator",
    ),
    "api.run": ("EffortmapWarning",),
    "core.parallel": ("use_executor",),
    "core.errors": (
        "EffortmapError",
        "InputError",
        "DesignError",
        "FitError",
        "LimitError",
        "OutputError",
    ),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
# `import *` and `help()` must work without scikit-learn.
__all__ = [name for name, module in _HOMES.items() if module != "api.estimators"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls. Importing here keeps the package usable without QGIS."""
    from .plugin.main import EffortmapPlugin

    return EffortmapPlugin(iface)
