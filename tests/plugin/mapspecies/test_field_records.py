"""The faulty downloads of the reference data, through Import records and Map species."""

import numpy as np
import pytest
from qgis_tools import Log, bands, column, run
from scipy.stats import spearmanr

SPECIES = ("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta")


@pytest.fixture(scope="module")
def maps(data):
    return data / "field" / "maps"


def mapped(maps, name, rasters=("elevation", "forest"), imported=True, **importing):
    records = maps / f"{name}.csv"
    if imported:
        records = run("importrecords", PATH=records, **importing)["OUTPUT"]
    log = Log()
    covariates = [maps / f"{raster}.tif" for raster in rasters]
    given = {"RECORDS": records, "SPECIES_FIELD": "species", "COVARIATES": covariates}
    return run("mapspecies", log, **given, DENSITY="TEMPORARY_OUTPUT"), log
