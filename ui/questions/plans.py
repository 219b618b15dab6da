"""For each question: why it cannot be run yet, and which algorithms answer it.

A layer's file is named after its role, which is how the results page knows it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...plugin.compat import tr
from ..tasks.runs import Step

Values = Mapping[str, Any]
AUTOMATIC, MESH = range(2)
MODEL = "model.effortmap"
REPORT = "report.html"
_FIT = {"COEFFICIENTS": "coefficients.gpkg", "MODEL": MODEL, "REPORT": REPORT}
_MAPS = {
    "DENSITY": "density.tif",
    "DENSITY_SE": "uncertainty.tif",
    "UNCORRECTED": "uncorrected.tif",
}
_NO_RECORDS = "Choose a layer of records, or drop a download on this panel."
_NO_SPECIES_FIELD = "Choose the field that names the species."
_NO_HABITAT = "Tick at least one raster that describes the habitat."
_NO_SPECIES = "Tick a species to map."
_TWO_ROLES = "A raster is ticked both as habitat and as drawing observers."


def _first(values: Values, *checks: tuple[Any, str]) -> str:
    """The message of the first check that finds a fault."""
    records = values["RECORDS"]
    shared = (
        (records and records.layer.featureCount() == 0, "The layer of records is empty."),
        (
            values["STUDY_AREA"] and values["rectangle"] is not None,
            "Give polygons or a rectangle as the study area, not both.",
        ),
    )
    return next((tr(message) for fault, message in (*checks, *shared) if fault), "")


def with_area(values: Values) -> dict[str, Any]:
    """The same values, with a rectangle as the study area if that is how it was given."""
    return {**values, "STUDY_AREA": values["STUDY_AREA"] or values["rectangle"]}


def _of_species(values: Values, species: Mapping[str, list[Any]]) -> dict[str, Any]:
    records = values["RECORDS"]
    if records and species:
        spellings = [value for spelt in species.values() for value in spelt]
        records = replace(records, field=values["SPECIES_FIELD"], values=spellings)
    return {**with_area(values), "RECORDS": records}


def species_obstacle(values: Values) -> str:
    """Why many species cannot be mapped yet, or ""."""
    return _first(
        values,
        (not values["RECORDS"], _NO_RECORDS),
        (not values["SPECIES_FIELD"], _NO_SPECIES_FIELD),
        (not values["COVARIATES"], _NO_HABITAT),
    )


def species_steps(values: Values) -> list[Step]:
    """One fit, by either route."""
    files = {**_MAPS, "EFFORT": "effort.gpkg", **_FIT}
    if values["route"] == MESH:
        return [Step("fitjoint", with_area(values), files)]
    # The mesh's settings are out of sight, so they must not count.
    shown: tuple[str, ...] = (
        "RECORDS",
        "SPECIES_FIELD",
        "COVARIATES",
        "CATEGORICAL",
        "STUDY_AREA",
        "GROUP_FIELD",
    )
    shown += ("CONTINUOUS",)
    chosen = {name: v for name, v in with_area(values).items() if name in shown or "." in name}
    return [Step("mapspecies", chosen, files)]


def roads_obstacle(values: Values) -> str:
    """Why roads cannot be corrected for yet, or ""."""
    effort = [values[name] for name in ("ROADS", "DISTANCE", "OTHER_FEATURES", "BIAS_COVARIATES")]
    both = [one for one in values["COVARIATES"] if one in values["BIAS_COVARIATES"]]
    return _first(
        values,
        (not values["RECORDS"], _NO_RECORDS),
        (values["SPECIES_FIELD"] and not values["species"], _NO_SPECIES),
        (not values["COVARIATES"], _NO_HABITAT),
        (not any(effort), "Choose the layer of roads."),
        (both, _TWO_ROLES),
    )


def roads_steps(values: Values) -> list[Step]:
    """One fit, for the ticked species."""
    files = {
        "DENSITY": "density.tif",
        "DENSITY_SD": "uncertainty.tif",
        "UNCORRECTED": "uncorrected.tif",
        "THINNING": "thinning.tif",
        "DIFFERENCE": "difference.tif",
        **_FIT,
    }
    return [Step("fitaccessibility", _of_species(values, values["species"]), files)]


def sources_obstacle(values: Values) -> str:
    """Why sources cannot be combined yet, or ""."""
    surveys = values["SURVEYS"]
    both = [one for one in values["COVARIATES"] if one in values["BIAS_COVARIATES"]]
    return _first(
        values,
        (not (values["RECORDS"] or surveys), _NO_RECORDS),
        (values["SPECIES_FIELD"] and not values["one_species"], _NO_SPECIES),
        (not values["COVARIATES"], _NO_HABITAT),
        (
            surveys and not values["DETECTION_FIELDS"],
            "Tick the surveys' fields that say whether the species was seen.",
        ),
        (both and not surveys, _TWO_ROLES),
    )


def sources_steps(values: Values) -> list[Step]:
    """One fit, with the maps that its inputs allow."""
    files = {**_MAPS, "BIAS": "bias.tif", "OCCUPANCY": "occupancy.tif", **_FIT}
    return [Step("fitintegrated", _of_species(values, values["one_species"]), files)]


def hotspots_obstacle(values: Values) -> str:
    """Why hotspots cannot be found yet, or ""."""
    zones = values["ZONES"]
    total = values["TOTAL"]
    return _first(
        values,
        (not values["RECORDS"], _NO_RECORDS),
        (not values["SPECIES_FIELD"], _NO_SPECIES_FIELD),
        (not values["species"], _NO_SPECIES),
        (zones and not total, "Numbers in zones need the known total, on the Design page."),
        (total and not zones, "Choose the zones to share the total among, on the Design page."),
        (total and len(values["species"]) > 1, "A total is of one species: tick only that one."),
    )


def hotspots_steps(values: Values) -> list[Step]:
    """Hexagons, effort, density, hotspots and, given a total, numbers."""
    cells = {**values, "CELLS": Path("hexagons.gpkg")}
    density = {**cells, "COUNT_FIELD": list(values["species"])}
    fitted = {**with_area(values), "MODEL": Path(MODEL)}
    steps = [
        Step("counthexagons", with_area(values), {"OUTPUT": "hexagons.gpkg"}),
        Step(
            "fiteffort",
            {**cells, "COUNT_FIELD": "visits"},
            {"OUTPUT": "effort.gpkg", "MODEL": "effort.effortmap", "REPORT": "effort.html"},
        ),
        Step(
            "fitdensity",
            {**density, "EFFORT_MODEL": Path("effort.effortmap")},
            {"OUTPUT": "density.gpkg", **_FIT},
        ),
        Step(
            "hotspots",
            fitted,
            {"OUTPUT": "hotspots.gpkg", "PATCHES": "patches.gpkg", "REPORT": "hotspots.html"},
        ),
    ]
    files = {"OUTPUT": "zones.gpkg", "PER_CELL": "animals.gpkg", "REPORT": "numbers.html"}
    return [*steps, Step("abundance", fitted, files)] if values["TOTAL"] else steps
