"""Every message in the source, whether or not another test makes it appear."""

import ast
from pathlib import Path

import pytest
from wording_checks import DIALOG_WORDS, TOOLS

from effortmap.core.wording import REFERENCE

ROOT = Path(__file__).resolve().parents[2]
ONLY = ("qgis", "python")  # the keywords of by_front_end


def texts(*folders):
    """Each text in the code with its place, less docstrings and what only one route shows."""
    for path in (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py"))):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        keywords = [node for node in nodes if isinstance(node, ast.keyword)]
        routes = {
            part: word.arg for word in keywords for part in ast.walk(word) if word.arg in ONLY
        }
        for node in nodes:
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if is_text and node not in docstrings:
                yield f"{path.relative_to(ROOT)}:{node.lineno}", node.value, routes.get(node)


def test_qgis_has_a_label_for_every_name_in_backticks():
    labels = TOOLS["fitjoint"].labels()
    names = [
        (place, name)
        for place, text, route in texts("core", "plugin")
        if route != "python"
        for name in REFERENCE.findall(text)
    ]
    assert names
    assert [(place, name) for place, name in names if name not in labels] == []


def test_no_message_that_reaches_python_names_a_dialog_s_label():
    found = [
        (place, DIALOG_WORDS.findall(text))
        for place, text, route in texts("core", "api")
        if route != "qgis" and DIALOG_WORDS.search(text)
    ]
    assert found == []


@pytest.mark.parametrize("tool", TOOLS)
def test_no_dialog_shows_a_name_in_backticks(tool):
    algorithm = TOOLS[tool]
    parameters = algorithm.parameterDefinitions()
    shown = [algorithm.shortHelpString(), *(p.description() + p.help() for p in parameters)]
    assert [text for text in shown if "`" in text] == []
