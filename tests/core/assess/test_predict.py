"""What a prediction says of conditions that the fit never saw."""

from dataclasses import replace

import numpy as np
import pytest
from joint_tools import bells, hills, observe

from effortmap.core.assess.predict import Request, predict_points
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress

STUDY = hills()


@pytest.fixture(scope="module")
def model():
    """The first species rises with height and the second falls, without end."""
    settings = JointSettings(cell_size=15, terms="linear")
    fitted = fit_joint(STUDY, observe(STUDY, bells(2), 1, 200), settings, Progress()).model
    estimate = np.array([[0.0, 1, 0], [0.0, -1, 0]])
    return replace(fitted, estimate=estimate, clamped=np.zeros(2, bool))


def findings(model, moved, height):
    values = STUDY.at(STUDY.pixels)
    values[:moved, 0] = height
    progress = Progress()
    predict_points(Request(model, (0, 1)), values, None, progress)
    return [(finding.code, finding.species) for finding in progress.findings]


@pytest.mark.parametrize("side", [-1, 1])
def test_much_ground_beyond_either_end_of_the_range_is_extrapolation(model, side):
    edge = model.terms.low[0] if side < 0 else model.terms.high[0]
    assert ("extrapolation", ()) in findings(model, 90, edge + side)
    assert findings(model, 90, edge - side) == []


def test_a_little_such_ground_matters_only_to_the_species_that_heaps_up_there(model):
    assert findings(model, 9, 1500) == [("extrapolation", ("species 00",))]
