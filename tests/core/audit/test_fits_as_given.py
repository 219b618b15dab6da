"""Where the audit's corrections leave too little to fit, the fit still runs, and is red."""

from dataclasses import replace

import numpy as np
import pytest
from many_species_world import make_download
from one_species_world import NORTH, raster

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

DOWNLOAD = make_download(1, species=4, each=300)


def bad_codes(model):
    return [finding.code for finding in model.verdict.findings if finding.level == "bad"]


@pytest.mark.parametrize("fit", [em.fit_joint, em.map_species])
def test_counts_that_are_nearly_all_zero(fit):
    counted = replace(DOWNLOAD, columns={"count": (np.arange(len(DOWNLOAD.places)) < 3) * 2})
    model = fit(counted.records(), counted.covariates())
    assert bad_codes(model) == ["absences"]
    assert len(model.species) == 4
    assert not any("left out as absences" in finding.text for finding in model.verdict.findings)


def test_one_species_whose_counts_are_nearly_all_zero():
    one = DOWNLOAD.take(DOWNLOAD.species == 0)
    counted = replace(one, columns={"count": (np.arange(len(one.places)) < 3) * 2})
    model = em.fit_accessibility(counted.records(), counted.covariates(), mesh_size=25)
    assert bad_codes(model) == ["absences"]


def test_cross_validation_of_such_a_fit():
    counted = replace(DOWNLOAD, columns={"count": (np.arange(len(DOWNLOAD.places)) < 3) * 2})
    model = em.fit_joint(DOWNLOAD.records(), DOWNLOAD.covariates())
    scored = em.evaluate(model, DOWNLOAD.covariates(), records=counted.records(), folds=2)
    assert bad_codes(scored) == ["absences"]


def test_tracked_animals_that_leave_no_cell_full():
    tracked = replace(DOWNLOAD, columns={"organismID": DOWNLOAD.species.astype(str)})
    model = em.fit_joint(tracked.records(), tracked.covariates(), cell_size=20)
    assert bad_codes(model) == ["stacked"]


def test_a_covariate_that_varies_only_on_blank_ground():
    south = DOWNLOAD.take(DOWNLOAD.places[:, 1] < 40)
    covariates = [*south.covariates(), raster((NORTH > 55) + 1, "zone")]
    model = em.fit_joint(south.records(), covariates, cell_size=100, penalty="ridge")
    assert "coverage" in bad_codes(model)


def test_a_refusal_that_the_audit_did_not_cause_stands():
    counted = replace(DOWNLOAD, columns={"count": np.arange(len(DOWNLOAD.places)) % 2})
    with pytest.raises(em.EffortmapError, match="No cell holds"):
        em.fit_joint(counted.records(), counted.covariates(), cell_size=20, min_records=5000)
