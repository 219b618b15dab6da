"""The panel and the print layout give the verdict on a whole run."""

import pytest
from hands import ask, click, make_map
from qgis.core import QgsLayoutItemLabel
from saved_project import explanation

from effortmap.core.progress import Progress
from effortmap.core.workflows.shared.tool import Tool


def printed(results, window):
    click(results.print)
    items = window.layouts[-1].items()
    return {item.id(): item.text() for item in items if isinstance(item, QgsLayoutItemLabel)}


@pytest.fixture
def said(monkeypatch):
    """Makes a tool raise findings of the test's choosing, beside its own."""
    extra = {}
    run = Tool.run

    def with_findings(tool, values, progress):
        for code, level in extra.get(tool.name, {}).items():
            cause = f"The cause of {code}, told at some length. " * 3
            progress.warn(cause.strip(), remedy=f"Mend {code}.", code=code, level=level)
        return run(tool, values, progress)

    monkeypatch.setattr(Tool, "run", with_findings)
    return extra


def test_an_uncorrected_lower_bound_is_called_so_everywhere(panel, layers, window, said):
    said["fit_integrated"] = {"imperfect_detection": "caution"}
    workflow = ask(panel, "sources")
    workflow.take({"one_species": ["Lark"], "BIAS_COVARIATES": []})
    results = make_map(panel)
    assert "uncorrected" in results.result.verdict.codes
    assert results.result.layer("density").name().startswith("Density (at least)")
    assert "Corrected" not in [view.text() for view in results.views.buttons()]
    labels = printed(results, window)
    assert labels["subtitle"] == "Density (at least)"
    assert results.verdict.level == "caution" and "Use with care" in labels["verdict"]
    for finding in results.result.verdict.findings:
        for text in (results.findings.toPlainText(), " ".join(labels.values())):
            assert finding.cause in text and finding.remedy in text


def test_the_worst_of_every_step_counts_once_and_all_is_printed(panel, layers, window, said):
    said["count_hexagons"] = {f"fault_{n}": "bad" if n == 7 else "caution" for n in range(8)}
    said["fit_effort"] = {"passed_on": "caution"}
    workflow = ask(panel, "hotspots")
    quick = {"CELL_SIZE": 6, "DRAWS": 40, "CHAINS": 2, "EXTENSIONS": 0}
    workflow.take({**quick, "species": ["Lark"]})
    results = make_map(panel)
    assert results.result.verdict.findings[0].code == "fault_7"
    labels = printed(results, window)
    assert window.layouts[-1].itemById("findings 2").page() == 1
    for text in (results.findings.toPlainText(), " ".join(labels.values())):
        for code in [*said["count_hexagons"], "passed_on"]:
            assert text.count(f"Mend {code}.") == 1
    assert "Mend fault_7." in explanation(results)


def test_green_says_what_was_checked_and_what_could_not_be(panel, layers, window, monkeypatch):
    monkeypatch.setattr(Progress, "add_findings", lambda said, _: said.assume("People look."))
    ask(panel, "species")
    results = make_map(panel)
    assert "No problem found" in results.verdict.text()
    labels = printed(results, window)
    assert "corrected for sampling effort" in labels["subtitle"]
    for text in (results.findings.toPlainText(), labels["findings"]):
        assert "undeclared no-data" in text and "What the records cannot check" in text
