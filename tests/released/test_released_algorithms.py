"""Processing scripts and models that were written against a release find what they rely on."""

import pytest
from algorithm_runs import Runs, algorithms
from algorithm_shapes import definition_of, shape_of_results
from promises import assert_kept, entries, with_automatic_smoothing
from tiny_world import write_world

PARAMETERS = entries("parameters")
OUTPUTS = entries("outputs")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return Runs(write_world(tmp_path_factory.mktemp("world")))


@pytest.mark.parametrize("name", PARAMETERS)
def test_parameters_keep_their_types_defaults_and_bounds(name):
    released = with_automatic_smoothing(name, PARAMETERS[name])
    assert_kept(released, definition_of(algorithms()[name]))


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_saved_processing_model_need_not_have_the_added_parameters(name):
    now = definition_of(algorithms()[name])["parameters"]
    for released in PARAMETERS[name].values():
        added = now.keys() - released["parameters"].keys()
        assert [new for new in added if not now[new]["is_optional"]] == [], "declare added=True"


@pytest.mark.slow
@pytest.mark.parametrize("name", OUTPUTS)
def test_outputs_keep_their_fields_bands_and_types(runs, name):
    assert_kept(OUTPUTS[name], shape_of_results(runs[name]))


def test_every_released_output_was_seen_in_some_run():
    declared = {
        (name, output)
        for name, releases in PARAMETERS.items()
        for definition in releases.values()
        for output in definition["outputs"]
    }
    seen = {
        (name.split()[0], output)
        for name, releases in OUTPUTS.items()
        for results in releases.values()
        for output, shape in results.items()
        if shape != "NoneType"
    }
    assert declared <= seen
