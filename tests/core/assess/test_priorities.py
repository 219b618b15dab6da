"""What a visit is expected to bring, and what that is worth."""

from dataclasses import replace

import numpy as np
import pytest
from joint_tools import bells, hills, observe

from effortmap.core.assess.priorities import survey_priorities
from effortmap.core.assess.record_shares import record_shares
from effortmap.core.methods.joint.fit import fit_joint
from effortmap.core.methods.joint.settings import JointSettings
from effortmap.core.progress import Progress

STUDY = hills()
COUNTS = np.array([50, 100, 250, 600])
RECORDS = observe(STUDY, bells(), 1, COUNTS)


@pytest.fixture(scope="module")
def model():
    return fit_joint(STUDY, RECORDS, JointSettings(cell_size=15), Progress()).model


def test_the_shares_of_the_records_add_up_to_each_species_count(model):
    density = np.exp(model.log_density(RECORDS.values, None, range(4)).T)
    np.testing.assert_allclose(record_shares(model, density).sum(axis=1), COUNTS, rtol=0.1)


def test_records_that_come_four_at_a_time_are_worth_a_quarter(model):
    def value(clustering, records_per_visit):
        clustered = replace(model, clustering=np.full(4, clustering))
        return survey_priorities(
            clustered, STUDY, RECORDS, 3, 5, records_per_visit, Progress()
        ).value

    np.testing.assert_allclose(value(4, 20), value(1, 5), rtol=1e-4)
    assert value(4, 20).max() < value(1, 20).max() / 2
