"""A saved model that is refitted to its own records gives itself, whatever its settings."""

import numpy as np
import pytest
from joint_tools import bells, hills, observe

import effortmap as em
from effortmap.api.raster import on_grid
from effortmap.core.data.model import Training
from effortmap.core.io.model_file import load_model
from effortmap.core.methods.integrated.settings import CROSS_VALIDATION
from effortmap.core.progress import Progress

STUDY = hills(20)
FITS = {
    "map_species": (2, {"spatial": False, "min_species_records": 9}),
    "fit_joint": (2, {"cell_size": 10, "terms": "linear", "penalty": "ridge", "robust": True}),
    "fit_accessibility": (1, {"mesh_size": 7, "terms": "linear", "prior_sd": 0.4}),
    "fit_integrated": (
        1,
        {"criterion": CROSS_VALIDATION, "path_length": 10, "folds": 3, "seed": 7},
    ),
}


@pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
@pytest.mark.parametrize("fit", FITS)
def test_a_refit_takes_the_models_own_settings(fit, tmp_path):
    species_count, settings = FITS[fit]
    records = observe(STUDY, bells(species_count), 1, 150)
    names = np.array(records.species_names)[records.species]
    table = em.Table({"species": names}, records.xy, records.crs)
    rasters = {
        covariate.name: on_grid(values[None], STUDY.grid, [covariate.name])
        for covariate, values in zip(STUDY.covariates, STUDY.values)
    }
    fitted = getattr(em, fit)(table, rasters, **settings)
    fitted.save(tmp_path / "model.effortmap")
    study = fitted._result.study  # with the pixels' true areas
    model = load_model(tmp_path / "model.effortmap")
    again = model.refit(Training(study, study.locate(records, Progress())), Progress())
    assert estimates(again) == pytest.approx(estimates(model), rel=1e-5, abs=1e-8)
    if fit == "fit_integrated":  # another path or other folds may end at the same estimates
        assert again.path.scores == pytest.approx(model.path.scores)


def estimates(model):
    return [row.estimate for row in model.coefficients()]
