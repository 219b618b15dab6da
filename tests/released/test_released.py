"""What users wrote against, or saved with, an earlier release still works."""

import json

import freeze
import numpy as np
import pytest

from effortmap.core.io.model_file import load_model

KINDS = ("joint", "flexible", "accessibility", "integrated", "counts")


def test_no_name_is_gone_and_no_choice_has_moved():
    offered, released = freeze.offered_names(), json.loads(freeze.NAMES.read_text())
    for algorithm, names in released.items():
        for name, options in names.items():
            assert offered[algorithm][name][: len(options)] == options, (algorithm, name)
    assert offered == released, "run tests/released/freeze.py to record the new names"


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_the_first_format_opens_and_answers_as_it_did(kind):
    model = load_model(freeze.HERE / f"{kind}-1.effortmap")
    expected = json.loads((freeze.HERE / f"{kind}-1.json").read_text())
    assert model.kind == kind
    np.testing.assert_allclose(freeze.answers(model), expected, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_of_the_second_format_opens_with_its_verdict(kind):
    model = load_model(freeze.HERE / f"{kind}-2.effortmap")
    expected = json.loads((freeze.HERE / f"{kind}-2.json").read_text())
    assert model.kind == kind and model.verdict.summary
    np.testing.assert_allclose(freeze.answers(model), expected, rtol=1e-3, atol=1e-5)
