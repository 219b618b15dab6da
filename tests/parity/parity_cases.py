"""An input for every tool, with settings that are not the defaults."""

from typing import NamedTuple

from parity_world import VECTOR_CRS


class Made(NamedTuple):
    """The model of another case, or one of its maps, as a file."""

    case: str
    part: str = "model"


def cases(files):
    """By the case's name, whose first word is the algorithm."""
    return {
        **_data(files),
        **_many_species(files),
        **_one_species(files),
        **_counts(files),
        **_assessment(files),
    }


def _habitat(files):
    covariates = [files["height"], files["wet"], files["cover"]]
    kinds = {"categorical": ["cover"], "continuous": ["height"]}
    return {"covariates": covariates, **kinds, "study_area": files["part"]}


def _records(files, name="records"):
    return {"records": files[name], "species_field": "species"}


def _data(files):
    roles = [
        "species",
        "longitude",
        "latitude",
        "date",
        "observer",
        "count",
        "uncertainty",
        "id",
        "status",
    ]
    return {
        "exampledata": {"seed": 2},
        "importrecords": {
            "path": files["sheet"],
            "crs": VECTOR_CRS,
            "date_order": "mdy",
            "max_uncertainty": 2.5,
            "keep": ["absence or zero count"],
            "extra_columns": ["j"],
            "encoding": "cp1252",
            "separator": "|",
            "header_row": 2,
            "decimal_mark": ",",
            "swap_coordinates": True,
            **{f"{role}_column": column for role, column in zip(roles, "abcdefghi")},
        },
        "importrecords of eBird": {"path": files["ebird"], "checklists": files["checklists"]},
        "importrecords of an atlas": {
            "path": files["squares_sheet"],
            "grid_column": "square",
            "species_columns": ["Lark to Wren"],
            "drop_where": ["checked=no"],
        },
        "importrecords of one species": {
            "path": files["zipped"],
            "table": "download.csv",
            "species_column": "-",
            "species_name": "Alauda arvensis",
            "first_year": 2001,
            "last_year": 2024,
            "months": ["2-6", "August"],
        },
        "checkrecords": {**_records(files), **_habitat(files), "roads": files["roads"]},
        "simulate": {
            **_habitat(files),
            "species_count": 2,
            "record_count": 200,
            "bias": 1.5,
            "seed": 3,
        },
        "simulate with effort": {
            "covariates": [files["height"]],
            "effort_surface": files["effort"],
            "record_count": 200,
        },
        "distance": {"features": files["roads"], "study_area": files["part"], "pixel_size": 2},
    }


def _many_species(files):
    mesh = {"cell_size": 7, "cell_shape": "hexagons", "min_records": 12}
    joint = {
        **_records(files),
        **_habitat(files),
        **mesh,
        "terms": "linear",
        "min_species_records": 10,
        "drop_terms": {"Moss": "height"},
        "penalty": "ridge",
        "penalty_strength": 0.5,
        "robust": True,
        "keep_stacked": True,
        "points_per_cell": 20,
    }
    on_mesh = {**_records(files), "covariates": [files["height"]], "mesh": files["mesh"]}
    flexible = {"group_field": "group", "min_species_records": 8, "spatial": False}
    return {
        "designmesh": {"records": files["records"], "study_area": files["part"], **mesh},
        "checkdesign": joint,
        "checkdesign on a mesh": on_mesh,
        "choosecellsize": {**joint, "cell_sizes": [5, 9], "folds": 2, "seed": 3},
        "choosecellsize on a mesh": {**on_mesh, "cell_sizes": [4, 8], "folds": 2},
        "fitjoint": joint,
        "fitjoint on a mesh": on_mesh,
        "mapspecies": {**_records(files), **_habitat(files), **flexible, "keep_stacked": True},
        "fitfromfields": {
            **_records(files),
            **flexible,
            "background": files["background"],
            "covariate_fields": ["height", "wet"],
            "categorical_fields": ["cover"],
            "keep_stacked": True,
            "crs": VECTOR_CRS,
        },
    }


def _one_species(files):
    larks = _records(files, "larks")
    metres = {"distance": [files["road_metres"]], "distance_unit": "metres"}
    access = {"form": "half-normal", "terms": "linear", "mesh_size": 5}
    records = {"records": files["records"], "study_area": files["part"]}
    return {
        "accessbias": {**records, **metres, "distance": files["road_metres"]},
        "accessbias by roads": {**records, "roads": files["roads"]},
        "fitaccessibility": {
            **larks,
            **_habitat(files),
            **access,
            **metres,
            "roads": files["towns"],
            "other_features": [files["hut"]],
            "prior_range": 6,
            "keep_stacked": True,
            "prior_sd": 0.7,
            "prior_probability": 0.1,
            "seed": 3,
        },
        "fitaccessibility by effort": {
            **larks,
            **access,
            "covariates": [files["height"]],
            "roads": files["roads"],
            "bias_covariates": [files["effort"]],
        },
        "fitintegrated": {
            **_records(files),
            **_habitat(files),
            "species": "Lark",
            "source_field": "source",
            "bias_covariates": [files["road_distance"]],
            "surveys": files["visits"],
            "detection_fields": ["seen"],
            "site_field": "site",
            "site_area_field": "km2",
            "site_covariates": ["wet"],
            "visit_covariates": ["hours"],
            "survey_field": "team",
            "detection_link": "complementary log-log",
            "terms": "linear",
            "products": True,
            "keep_stacked": True,
            "penalty": "adaptive lasso",
            "criterion": "spatial cross-validation",
            "path_length": 3,
            "folds": 2,
            "seed": 3,
        },
        "fitintegrated of two layers": {
            **larks,
            "more_records": [files["atlas"]],
            "covariates": [files["height"]],
            "surveys": files["surveys"],
            "detection_fields": ["seen1", "seen2", "seen3"],
            "site_area": 0.5,
            "interaction_radius": 0.4,
            "choose_radius": True,
            "penalty": "none",
            "grounds": files["counties"],
            "ground_field": "club",
            "bias_shape": "curved",
            "find_grounds": False,
        },
        "checkclustering": {
            "model": Made("fitintegrated of two layers"),
            "records": files["larks"],
            "more_records": [files["atlas"]],
            "simulations": 39,
            "max_distance": 2,
            "seed": 3,
        },
    }


def _counts(files):
    cells = files["cells"]
    sampler = {"bound": 5, "draws": 30, "chains": 3, "extensions": 0, "seed": 3}
    density = {"model": Made("fitdensity"), "species": "Lark"}
    return {
        "counthexagons": {
            **_records(files),
            "observer_field": "observer",
            "date_field": "date",
            "count_field": "count",
            "study_area": files["part"],
            "cell_size": 4,
        },
        "fiteffort": {"cells": cells, "count_field": "visits", "buffer": 2, **sampler},
        "fitdensity": {
            "cells": cells,
            "count_fields": ["Lark"],
            "effort_model": Made("fiteffort"),
            "covariates": [files["height"], files["cover"]],
            "categorical": ["cover"],
            "continuous": ["height"],
            "covariate_fields": ["depth"],
            "terms": "linear",
            "distribution": "Poisson",
            "threshold": 0.5,
            **sampler,
        },
        "hotspots": {**density, "neighbours": 2, "top_share": 0.3, "significance": 0.2},
        "hotspots within a radius": {**density, "radius": 5},
        "abundance": {
            **density,
            "zones": files["zones"],
            "name_field": "name",
            "study_area": files["part"],
            "total": 1000,
            "total_se": 50,
            "seed": 3,
        },
    }


def _assessment(files):
    habitat = _habitat(files)
    joint = {"model": Made("fitjoint"), "covariates": habitat["covariates"]}
    future = {**joint, "covariates": [files["future"], *habitat["covariates"][1:]], "clamp": True}
    area = {"study_area": files["part"]}
    blocks = {"block_size": 4, "folds": 2, "seed": 3}
    surveys = {"surveys": files["surveys"], "presence_field": "seen1", "species": ["Lark"]}
    density = [Made("fitjoint", "density")]
    return {
        "predict": {**future, **area, "species": ["Rail", "Lark"]},
        "predictpoints": {
            **future,
            "points": files["unnamed"],
            "crs": VECTOR_CRS,
            "species": ["Rail"],
            "kind": "suitability",
        },
        "evaluate on surveys": {**joint, **surveys},
        "evaluate on fields": {
            **_records(files),
            **blocks,
            "model": Made("fitfromfields"),
            "background": files["background"],
        },
        "evaluate with roads": {
            **_records(files, "larks"),
            **area,
            **blocks,
            "model": Made("fitaccessibility"),
            "covariates": habitat["covariates"],
            "roads": files["towns"],
            "other_features": [files["hut"]],
            "distance": [files["road_metres"]],
            "distance_unit": "metres",
            "effort": files["effort"],
            "keep_stacked": True,
        },
        "threshold": {"maps": density[0], **_records(files), "percentile": 25},
        "threshold on surveys": {
            "maps": density[0],
            **surveys,
            "rule": "equal sensitivity and specificity",
        },
        "threshold on a stated scale": {"maps": density[0], "scale": "density"},
        "threshold at a value": {"maps": density[0], "rule": "a fixed value", "value": 1.2},
        "richness": {"maps": density, "kind": "densities", "species": ["Lark", "Moss"]},
        "surveypriorities": {
            **joint,
            **area,
            "records": files["larks"],
            "cell_size": 2,
            "visits": 5,
            "records_per_visit": 8,
            "places": 3,
        },
    }
