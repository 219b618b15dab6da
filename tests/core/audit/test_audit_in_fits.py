"""What the audit and the residuals do to the fits of several species."""

from dataclasses import replace

import numpy as np
import pytest
from many_species_world import make_download, with_fault
from one_species_world import EAST, NORTH, draw, misplaced, table

import effortmap as em

pytestmark = pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")

DOWNLOAD = make_download(1, roadside=False, species=6, each=300)


def fit_joint(download, **more):
    return em.fit_joint(download.records(), download.covariates(), **more)


def error(model):
    return misplaced(DOWNLOAD.density[0], model.map("density")["species 00"])


def test_a_feeder_leaves_the_joint_map_as_it_was():
    fed = with_fault(DOWNLOAD, "feeder", 1)
    clean, weighed, in_full = fit_joint(DOWNLOAD), fit_joint(fed), fit_joint(fed, keep_stacked=True)
    assert (clean.verdict.codes, weighed.verdict.codes) == ((), ())
    assert error(weighed) == pytest.approx(error(clean), abs=0.01)
    assert error(in_full) > error(clean) + 0.1
    assert "stacked" in in_full.verdict.codes


def test_bells_fitted_as_slopes_do_not_match_their_records(tmp_path):
    hump = np.exp(-(DOWNLOAD.rasters["forest"] ** 2) * 2)
    rng = np.random.default_rng(0)
    places = draw(hump * DOWNLOAD.effort, 1000, rng)
    others = DOWNLOAD.take(DOWNLOAD.species > 0).plus(places)
    model = fit_joint(others, terms="linear")
    (finding,) = [finding for finding in model.verdict.findings if finding.code == "misfit"]
    assert "species 00" in finding.species
    assert "along 'forest'" in finding.cause
    model.report(tmp_path / "report.html")
    assert "Residuals of species 00" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "misfit" not in fit_joint(others).verdict.codes


def test_people_who_all_favour_one_habitat_are_suspected_in_the_joint_model():
    assert (
        "shared_habitat" in fit_joint(with_fault(DOWNLOAD, "favourite habitat", 0.5)).verdict.codes
    )


def test_a_group_that_stops_at_a_border_is_named():
    is_plant = DOWNLOAD.species < 3
    download = replace(DOWNLOAD, columns={"kind": np.where(is_plant, "plants", "bees")})
    download = download.take(~is_plant | (DOWNLOAD.places[:, 0] < 45))
    model = em.map_species(download.records(), download.covariates(), group_field="kind")
    (finding,) = [finding for finding in model.verdict.findings if finding.code == "coverage"]
    assert finding.species == ("species 00", "species 01", "species 02")


def with_fields(download, places, **columns):
    east, north = places.astype(int).T
    values = {name: image[99 - north, east] for name, image in download.rasters.items()}
    return table(places, **values, **columns)


def from_fields(download):
    records = with_fields(download, download.places, **download.records().columns)
    background = with_fields(download, np.column_stack([EAST.ravel(), NORTH.ravel()])[::7])
    return em.fit_from_fields(records, background, list(download.rasters), spatial=False)


@pytest.mark.parametrize(
    "fault, said",
    [
        ("absences", "an absence"),
        ("feeder", "repeats of one spot"),
        ("border", "No species was recorded in"),
        ("old records", "are from before 1990"),
    ],
)
def test_records_that_carry_their_covariates_are_audited_too(fault, said):
    model = from_fields(with_fault(DOWNLOAD, fault, 0.8))
    assert said in " ".join([*model.notes, *model.warnings])
    if fault == "old records":
        standing = model.table("standing")
        assert standing["level"].tolist() == ["caution", *["good"] * 5]
