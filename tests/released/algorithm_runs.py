"""A run of every algorithm and chain in the tiny world, with every output asked for."""

from typing import NamedTuple

from qgis.core import QgsApplication
from qgis_tools import run, start


class Output(NamedTuple):
    """An input that another run makes."""

    run: str
    name: str


def algorithms():
    start()
    provider = QgsApplication.processingRegistry().providerById("effortmap")
    return {algorithm.name(): algorithm for algorithm in provider.algorithms()}


def inputs(files):
    """By the run's name, whose first word is the algorithm. Add runs, but change none."""
    habitat = {"COVARIATES": [files["height"], files["wet"]]}
    area = {"STUDY_AREA": files["area"]}
    records = {"RECORDS": files["records"], "SPECIES_FIELD": "species"}
    larks = {"RECORDS": files["larks"], "SPECIES_FIELD": "species"}
    roads = {"ROADS": files["roads"]}
    coarse = {"FORM": 2, "MESH_SIZE": 8}
    brief = {"DRAWS": 40, "EXTENSIONS": 0}
    download = {"INPUT": files["download"]}
    cells = {"CELLS": Output("counthexagons", "OUTPUT")}
    joint = {"MODEL": Output("fitjoint", "MODEL")}
    counts = {"MODEL": Output("fitdensity", "MODEL")}
    return {
        "exampledata": {"LOAD": False},
        "importrecords": {**download, "EXTRA_COLUMNS": "source"},
        "importrecords of eBird": {"INPUT": files["ebird"], "CHECKLISTS": files["checklists"]},
        "simulate": {**habitat, "SPECIES_COUNT": 2, "RECORD_COUNT": 200},
        "distance": {"INPUT": files["roads"], **area, "PIXEL_SIZE": 1},
        "designmesh": {"RECORDS": files["records"], **area, "CELL_SIZE": 8},
        "checkdesign": {**records, **habitat, "CELL_SIZE": 8},
        "checkdesign of tiny cells": {**records, **habitat, "CELL_SIZE": 1, "MIN_RECORDS": 1},
        "choosecellsize": {**records, **habitat, "CELL_SIZES": "4, 8", "FOLDS": 2, "TERMS": 1},
        "fitjoint": {**records, **habitat, "CELL_SIZE": 8},
        "mapspecies": {**records, **habitat},
        "fitfromfields": {
            **records,
            "BACKGROUND": files["background"],
            "COVARIATE_FIELDS": ["height", "wet"],
        },
        "accessbias": {"RECORDS": files["records"], **roads, **area},
        "fitaccessibility": {**larks, **habitat, **roads, **coarse, "TERMS": 1},
        "fitintegrated": {
            **larks,
            **habitat,
            "SOURCE_FIELD": "source",
            "BIAS_COVARIATES": [files["road_distance"]],
            "SURVEYS": files["surveys"],
            "DETECTION_FIELDS": ["seen1", "seen2", "seen3"],
            "SITE_AREA": 1,
            "PATH_LENGTH": 5,
        },
        "checkclustering": {
            "RECORDS": files["larks"],
            "MODEL": Output("fitintegrated", "MODEL"),
            "SIMULATIONS": 39,
        },
        "counthexagons": {
            **records,
            **area,
            "OBSERVER_FIELD": "observer",
            "DATE_FIELD": "date",
            "COUNT_FIELD": "count",
            "CELL_SIZE": 4,
        },
        "fiteffort": {**cells, "COUNT_FIELD": "visits", **brief},
        "fitdensity": {
            **cells,
            "COUNT_FIELD": ["Lark"],
            "EFFORT_MODEL": Output("fiteffort", "MODEL"),
            **brief,
        },
        "hotspots": {**counts, "NEIGHBOURS": 1},
        "abundance": {**counts, "TOTAL": 1000, "ZONES": files["zones"], "NAME_FIELD": "name"},
        "predict": {**joint, **habitat},
        "predictpoints": {**joint, **habitat, "POINTS": files["unnamed"]},
        "evaluate on surveys": {**joint, **habitat, "SURVEYS": files["surveys"]},
        "evaluate on records": {**joint, **habitat, **records, "FOLDS": 2, "BLOCK_SIZE": 4},
        "threshold": {"INPUT": Output("fitjoint", "DENSITY"), **records},
        "richness": {"INPUT": [Output("threshold", "OUTPUT")]},
        "surveypriorities": {**joint, **habitat, "RECORDS": files["records"], "CELL_SIZE": 4},
        "chainspecies": {**download, **habitat},
        "chainjoint": {**download, **habitat, "CELL_SIZE": 8},
        "chainroads": {**download, **habitat, **roads, **coarse, "SPECIES": "Lark"},
        "chainhotspots": {**download, **brief, "SPECIES": "Lark", "CELL_SIZE": 4, "NEIGHBOURS": 1},
    }


class Runs(dict):
    """Each run's results, made when they are first asked for."""

    def __init__(self, files):
        self.inputs = inputs(files)

    def __missing__(self, name):
        algorithm = name.split()[0]
        destinations = algorithms()[algorithm].destinationParameterDefinitions()
        outputs = {destination.name(): "TEMPORARY_OUTPUT" for destination in destinations}
        given = {key: self.resolve(value) for key, value in self.inputs[name].items()}
        self[name] = run(algorithm, **outputs, **given)
        return self[name]

    def resolve(self, value):
        if isinstance(value, list):
            return [self.resolve(item) for item in value]
        return self[value.run][value.name] if isinstance(value, Output) else value
