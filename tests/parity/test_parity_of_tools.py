"""Every tool gives the same by Processing and by the API, and speaks each one's language."""

import html
import re
from collections import defaultdict

import numpy as np
import pytest
from algorithm_runs import algorithms
from both_routes import TOOLS, assert_same, assert_same_map
from parity_cases import Made, cases
from wording_checks import assert_in_python_s_words, assert_in_qgis_s_words

import effortmap as em
from effortmap.core.findings import HEADLINES

CASES = cases(defaultdict(lambda: "a path"))
FIRST_CASES = {name.split()[0]: name for name in reversed(CASES)}
REPORTED = [name for tool, name in FIRST_CASES.items() if TOOLS[tool].parameterDefinition("REPORT")]
# The API has these as arguments of Source and Survey. test_parity_of_inputs.py compares them.
SPELLED_OTHERWISE = {"fitintegrated": {"sources", "detection_covariates"}}


class Runs(dict):
    """Each case's outcomes in QGIS and in Python, made when they are first asked for."""

    def __init__(self, routes, files):
        self.routes = routes
        self.cases = cases(files)

    def __missing__(self, name):
        tool = name.split()[0]
        self[name] = (
            self.routes.qgis(tool, report=name in REPORTED, **self.arguments(name, made_by=1)),
            self.routes.api(tool, report=name in REPORTED, **self.arguments(name, made_by=0)),
        )
        return self[name]

    def arguments(self, name, made_by):
        """Each route is given what the other made, so that their files are seen to be alike."""
        return {key: self._file(value, made_by) for key, value in self.cases[name].items()}

    def _file(self, value, made_by):
        if isinstance(value, list):
            return [self._file(item, made_by) for item in value]
        if not isinstance(value, Made):
            return value
        outcome = self[value.case][made_by]
        if value.part == "model":
            return outcome.model
        path = self.routes.folder / str(made_by) / f"{value.part}.tif"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            outcome.maps[value.part].save(path)
        return str(path)


@pytest.fixture(scope="module")
def runs(routes, files):
    return Runs(routes, files)


def test_every_algorithm_has_a_case():
    assert set(FIRST_CASES) == {name for name in algorithms() if not name.startswith("chain")}


@pytest.mark.parametrize("tool", TOOLS)
def test_every_input_and_setting_is_moved_from_its_default(tool):
    declared = TOOLS[tool].TOOL.declarations
    moved = {
        name
        for case, arguments in CASES.items()
        for name, value in arguments.items()
        if case.split()[0] == tool and value != declared[name].default
    }
    assert moved == declared.keys() - SPELLED_OTHERWISE.get(tool, set())


@pytest.mark.parametrize("name", CASES)
def test_both_routes_give_the_same(runs, name):
    in_qgis, in_python = runs[name]
    assert in_qgis.tables or in_qgis.maps or in_qgis.values
    assert_same(in_qgis, in_python)


@pytest.mark.parametrize("tool", TOOLS)
def test_every_output_is_compared(runs, tool):
    outcomes = [runs[name][0] for name in CASES if name.split()[0] == tool]
    compared = {part for outcome in outcomes for part in [*outcome.tables, *outcome.maps]}
    assert {output.part for output in TOOLS[tool].OUTPUTS} - {"model", "report"} <= compared


@pytest.mark.parametrize("name", CASES)
def test_each_route_speaks_its_own_language(runs, name):
    in_qgis, in_python = runs[name]
    assert len(set(in_qgis.warnings)) == len(set(in_python.warnings))
    for text in [*in_qgis.warnings, *in_qgis.notes, _prose(in_qgis.report)]:
        assert_in_qgis_s_words(text)
    for text in [*in_python.warnings, *in_python.notes, _prose(in_python.report)]:
        assert_in_python_s_words(text)


def _prose(report):
    return html.unescape(re.sub(r"<(style|pre|svg)\b.*?</\1>|<[^>]*>", " ", report, flags=re.S))


@pytest.mark.parametrize("name", REPORTED)
def test_the_verdict_needs_no_report_and_no_other_output(runs, name):
    tool = name.split()[0]
    with_all = runs[name][0]
    bare = runs.routes.qgis(tool, outputs=False, **runs.arguments(name, made_by=1))
    assert not (bare.report or bare.tables or bare.maps)
    assert (bare.level, bare.codes) == (with_all.level, with_all.codes)


@pytest.mark.parametrize("name", REPORTED)
def test_the_report_s_banner_is_the_verdict(runs, name):
    for outcome in runs[name]:
        level, banner = re.search(
            r'class="verdict (\w+)">(.*?)</div>', outcome.report, re.S
        ).groups()
        assert level == outcome.level
        assert HEADLINES[level] in banner
        assert banner.count("<li") == len(set(outcome.warnings))
        assert bool(outcome.warnings) == (level != "good")


@pytest.mark.parametrize("name", ["mapspecies", "fitjoint", "fitaccessibility", "fitintegrated"])
def test_a_model_saved_by_one_route_gives_the_fit_s_map_by_the_other(runs, name):
    in_qgis, in_python = runs[name]
    ground = {key: runs.cases[name][key] for key in ("covariates", "study_area")}
    by_qgis = runs.routes.qgis("predict", model=in_python.model, **ground)
    by_api = runs.routes.api("predict", model=in_qgis.model, **ground)
    assert_same(by_qgis, by_api)
    assert np.isfinite(by_api.maps["density"].values).any()
    assert_same_map(by_api.maps["density"], in_qgis.maps["density"])


@pytest.mark.parametrize("name", [name for name in REPORTED if name.startswith(("fit", "map"))])
def test_a_saved_model_keeps_the_verdict(runs, name):
    for outcome in runs[name]:
        verdict = em.load_model(outcome.model).verdict
        assert (verdict.level, ",".join(verdict.codes)) == (outcome.level, outcome.codes)
