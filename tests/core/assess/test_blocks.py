"""The mosaic that a cross-validation scores, and what each species is set against."""

from dataclasses import replace

import numpy as np
import pytest
from joint_tools import bells, hills, observe

from effortmap.core.assess import refit
from effortmap.core.assess.cross_validation import cross_validate, make_folds
from effortmap.core.data.model import Training
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.model import JointModel
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress


@pytest.fixture(scope="module")
def scene():
    study = hills()
    records = observe(study, bells(), 1, [100, 200, 300, 400])
    model = JointModel(
        **vars(fit_joint(study, records, JointSettings(cell_size=15), Progress()).model)
    )
    trial = refit.on_rasters(model, Training(study, records), None, Progress())[1]
    return model, trial, make_folds(trial, None, 3, 0)


def test_a_level_of_each_folds_own_changes_no_score(scene):
    model, trial, folds = scene

    def at_own_level(allowed, progress):
        return replace(model, log_mean=model.log_mean + allowed(trial.km).sum() % 7)

    scores = [
        cross_validate(model.species, fit, trial, folds, Progress()).column("auc")
        for fit in (lambda *_: model, at_own_level)
    ]
    np.testing.assert_allclose(*scores, atol=1e-3)


def test_a_species_is_set_against_its_own_group_alone(scene):
    model, trial, folds = scene
    grouped = replace(trial, groups=dict(zip(model.species, "aabb")))
    scored = cross_validate(model.species, lambda *_: model, grouped, folds, Progress())
    assert [row.others for row in scored.species] == [200, 100, 400, 300]
