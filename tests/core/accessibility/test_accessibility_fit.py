"""What a fit promises about its scale, its choice of form, and ground that it never saw."""

from dataclasses import replace

import numpy as np
import pytest
from accessibility_patterns import valley

from effortmap.core.data.records import Records
from effortmap.core.methods.accessibility import fit as fitting
from effortmap.core.methods.accessibility.estimates import Criteria
from effortmap.core.methods.accessibility.maps import THINNING
from effortmap.core.methods.accessibility.settings import AccessibilitySettings
from effortmap.core.methods.accessibility.thinning import HALF_NORMAL, SPLINE, Thinning, make_curve
from effortmap.core.progress import Progress
from effortmap.core.report.accessibility import surface_look


def fit_patch(form="none"):
    """Records that crowd into a patch, so that the field is strong."""
    study, access = valley(12)
    km = np.random.default_rng(0).normal([6, -6], 1.5, (80, 2)).clip([0.1, -11.9], [11.9, -0.1])
    xy = 1000 * km + [study.grid.left, study.grid.top]
    records = Records(xy, study.grid.crs, np.zeros(len(xy), int), ("hare",))
    settings = AccessibilitySettings(form=form, terms="linear", mesh_size=3)
    return fitting.fit_accessibility(study, records, access[:1], settings, Progress()).estimates


@pytest.fixture(scope="module")
def estimates():
    return fit_patch()


def test_beyond_the_mesh_the_field_is_as_uncertain_as_its_prior(estimates):
    values, far = estimates.terms.mean[None], estimates.mesh.nodes.max(axis=0)[None] + 100
    of_habitat = estimates.log_density_se(values, None, [0])
    added = estimates.log_density_se(values, far, [0]) ** 2 - of_habitat**2
    sd = estimates.fits[0].field_sd
    assert sd.mean > 1 and added.item() == pytest.approx(sd.mean**2 + sd.sd**2)


def test_the_evidence_chooses_the_form_though_the_other_criteria_disagree(estimates, monkeypatch):
    criteria = {
        "none": Criteria(dic=9, waic=9, lpml=-9, log_evidence=-9),
        HALF_NORMAL: Criteria(dic=5, waic=5, lpml=-5, log_evidence=-1),
        SPLINE: Criteria(dic=1, waic=1, lpml=-1, log_evidence=-5),
    }

    def fit_form(layout, pattern, form, *_):
        return replace(estimates.fits[0], form=form, criteria=criteria[form])

    monkeypatch.setattr(fitting, "fit_form", fit_form)
    assert fit_patch("best of all").fits[0].form == HALF_NORMAL


@pytest.mark.parametrize("form", [HALF_NORMAL, SPLINE])
def test_all_is_recorded_at_the_least_distance_though_no_road_enters_the_area(form):
    curve = make_curve("road", form, np.linspace(3, 6, 50), least=3.0, resolution=0.1)
    share = Thinning((curve,), np.ones((1, curve.size))).share(np.array([[3.0], [4.0]]))
    assert share[0] == pytest.approx(1) and share[1] < 0.5


def test_an_effort_map_that_a_city_rules_still_shows_the_countryside():
    share = np.geomspace(1e-4, 1, 1000) ** 0.5 * np.append(np.full(990, 0.02), np.ones(10))
    classes = np.searchsorted(surface_look(THINNING, share)[0].breaks, share)
    assert np.bincount(classes).max() < 400
