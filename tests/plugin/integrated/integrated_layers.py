"""The made-up world as layers, and its fits through Processing."""

import numpy as np
from integrated_truth import SITE_AREA, TRUTH, map_error
from qgis_tools import bands, make_layer, make_raster, rows, run, start

NAMES = ("sightings", "damage", "cameras")
OWN_BIAS = {"sightings": "road", "damage": "farms", "cameras": ""}


def sources_table(*wanted):
    """Each source with its own bias. Those that are not wanted get no weight."""
    weights = {name: str(int(name in (wanted or NAMES))) for name in NAMES}
    return [cell for name in NAMES for cell in (name, OWN_BIAS[name], "", weights[name])]


def write_rasters(study, folder):
    return {
        covariate.name: make_raster(folder / f"{covariate.name}.tif", values)
        for covariate, values in zip(study.covariates, study.values)
    }


def as_parameters(world, rasters):
    """The records as one layer with a source field, and the survey with one row per visit."""
    start()
    xy = np.vstack([source.records.xy for source in world.sources])
    names = [source.name for source in world.sources for _ in range(len(source.records))]
    survey = world.survey
    visits = {"site": survey.site, "seen": survey.detected.astype(int), "wind": survey.values[:, 0]}
    return {
        "RECORDS": make_layer("Point", xy, name="lynx", source=names),
        "SOURCE_FIELD": "source",
        "COVARIATES": [rasters["warmth"], rasters["forest"]],
        "BIAS_COVARIATES": [rasters["road"], rasters["farms"]],
        "SOURCES": sources_table(),
        "SURVEYS": make_layer("Point", survey.sites.xy[survey.site], name="cameras", **visits),
        "DETECTION_FIELDS": ["seen"],
        "SITE_FIELD": "site",
        "VISIT_COVARIATES": ["wind"],
        "SITE_AREA": SITE_AREA,
    }


def coefficients(parameters, log=None, **changes):
    """The rows of a fit's table by source and term."""
    result = run("fitintegrated", log, **{**parameters, **changes}, COEFFICIENTS="TEMPORARY_OUTPUT")
    return by_term(result)


def by_term(result):
    return {(row["source"] or "", row["term"]): row for row in rows(result["COEFFICIENTS"])}


def recovery(world, rasters, folder, penalty):
    """For each true coefficient its estimate and whether its interval holds it, then the map's
    error for all the sources together and for each alone."""
    given = as_parameters(world, rasters)
    given.update(PENALTY=penalty, DENSITY=folder / "density.tif", COEFFICIENTS="TEMPORARY_OUTPUT")
    tables, errors = [], []
    for wanted in [NAMES, *zip(NAMES)]:
        result = run("fitintegrated", **{**given, "SOURCES": sources_table(*wanted)})
        tables.append(by_term(result))
        errors.append(map_error(*bands(result["DENSITY"]).values(), world.density))
    found = [tables[0][key] for key in TRUTH]
    covered = [row["lower"] <= true <= row["upper"] for row, true in zip(found, TRUTH.values())]
    return [row["estimate"] for row in found], covered, errors
