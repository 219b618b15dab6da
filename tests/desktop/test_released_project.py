"""A project that a release saved opens whole, with a result for each question."""

import zipfile

import pytest
from promises import HERE, assert_kept, recorded
from saved_project import PROJECT, QUESTIONS, explanation, shown_by

from effortmap.ui.questions.pages import RESULTS

PROJECTS = recorded("project")


@pytest.fixture(params=PROJECTS)
def release(request, panel, project, tmp_path):
    """Opens a copy of a release's project, and gives the release's name."""
    with zipfile.ZipFile(HERE / f"{request.param}.zip") as archive:
        archive.extractall(tmp_path / "moved")
    assert project.read(str(tmp_path / "moved" / PROJECT))
    return request.param


def test_it_opens_at_its_last_result_with_every_layer(release, panel, project, window):
    assert panel.workflow.question.key == "roads"
    assert panel.workflow.pages.currentIndex() == RESULTS
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert window.message() == ""
    assert not project.isDirty()


@pytest.mark.parametrize("question", QUESTIONS)
def test_choices_maps_curves_and_verdict_are_as_they_were(release, panel, question):
    assert_kept({release: PROJECTS[release]["shown"][question]}, shown_by(panel, question))
    results = panel.workflow.results
    text = explanation(results)
    assert [reason for reason in PROJECTS[release]["reasons"][question] if reason not in text] == []
    assert (results.result.folder / "report.html").exists()
