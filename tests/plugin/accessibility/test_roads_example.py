"""The panel's example of a correction for roads, against the example's truth."""

import numpy as np
import pytest
from one_species_world import misplaced
from qgis_tools import bands, rows, run

from effortmap.ui.questions.definitions import QUESTIONS


@pytest.mark.slow
def test_the_example_is_green_and_right(example):
    chosen = QUESTIONS["roads"].example
    rasters = {
        name: [example[stem.upper()] for stem in chosen[name]]
        for name in ("COVARIATES", "CATEGORICAL", "BIAS_COVARIATES")
    }
    # With no study area, the map is on the truth's grid. The form and the mesh save time.
    results = run(
        "fitaccessibility",
        RECORDS=example["DEER_RECORDS"],
        ROADS=example[chosen["ROADS"].upper()],
        **rasters,
        FORM=3,
        MESH_SIZE=10,
        DENSITY="TEMPORARY_OUTPUT",
        BIAS_CURVE="memory:",
    )
    (density,) = bands(results["DENSITY"]).values()
    truth = np.nan_to_num(bands(example["TRUE_DENSITY"])["Island deer"])
    assert (results["VERDICT"], results["FINDINGS"]) == ("good", "")
    assert misplaced(truth, density) < 0.05
    assert {row["layer"] for row in rows(results["BIAS_CURVE"])} == {"visitors"}
