"""What core declares of a tool reaches the API, its docstrings, the messages and the manual."""

import ast
import importlib
import inspect
import pkgutil
import re

import numpy as np
import pytest
from source_tree import ROOT, SOURCES, module_of, nodes, within

import effortmap as em
from effortmap.core import workflows
from effortmap.core.data.settings import Choice, Declared, Number, declarations
from effortmap.core.errors import InputError
from effortmap.core.wording import REFERENCE, in_python, in_qgis
from effortmap.core.workflows.shared.tool import Tool


def all_tools():
    names = [info.name for info in pkgutil.iter_modules(workflows.__path__) if not info.ispkg]
    modules = [importlib.import_module(f"{workflows.__name__}.{name}") for name in names]
    tools = [value for module in modules for value in vars(module).values()]
    tools = {tool.name: tool for tool in tools if isinstance(tool, Tool)}
    assert sorted(tools) == sorted(names), "each workflow's file is named after its one tool"
    return tools


TOOLS = all_tools()
PUBLIC = {name: getattr(em, name) for name in em.__all__}
# Where Python can say with one argument what a dialog needs several for: (callable, argument).
ELSEWHERE = {
    "other_features": (None, "roads"),
    "more_records": (None, "records"),
    "sources": (em.Source, "records"),
    "detection_covariates": (em.Survey, "bias"),
    "detection_link": (em.Survey, "link"),
    **{
        name: (em.Survey, name)
        for name in inspect.signature(em.Survey).parameters
        if name.endswith(("_field", "_fields", "_covariates", "_area"))
    },
    **{n: (None, "columns") for n in TOOLS["import_records"].declarations if n.endswith("_column")},
}
# Python has no dialog to guess a field in, so it starts from the usual name.
USUAL_FIELDS = {"species_field": "species", "count_field": "visits"}


def function_of(tool):
    return getattr(em, tool.name, None) or getattr(em.Model, tool.name)


def described_parameters(function):
    """The names that a numpydoc docstring lists under Parameters, with a description."""
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
    section = re.split(r"\n\w[\w ]*\n-{3,}", section)[0]
    entries = re.findall(r"^(\S[^:\n]*) : .+\n    \S", section, re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def public_callables():
    for name, value in PUBLIC.items():
        if inspect.isfunction(value):
            yield name, value
        elif not issubclass(value, Exception):
            members = inspect.getmembers(value, inspect.isfunction)
            yield from ((f"{name}.{n}", f) for n, f in members if not n.startswith("_"))


@pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)
def test_every_setting_is_an_argument_with_its_default_and_its_help(tool):
    for name, declaration in tool.declarations.items():
        function = function_of(tool)
        parameters = inspect.signature(function).parameters
        if name == "model" and "self" in parameters:
            continue
        if name not in parameters:
            assert name in ELSEWHERE, f"{tool.name}() lacks {name}"
            holder, argument = ELSEWHERE[name]
            assert argument in described_parameters(holder or function)
            continue
        assert name in described_parameters(function), f"help({tool.name}) lacks {name}"
        default = parameters[name].default
        if default is not inspect.Parameter.empty and (default or declaration.default):
            assert default in (declaration.default, USUAL_FIELDS.get(name, declaration.default))


CALLABLES = dict(public_callables())


@pytest.mark.parametrize("function", CALLABLES.values(), ids=CALLABLES)
def test_a_public_function_lists_its_parameters_its_result_and_an_example(function):
    text = inspect.getdoc(function)
    signature = inspect.signature(function)
    assert described_parameters(function) == set(signature.parameters) - {"self"}
    assert signature.return_annotation == "None" or re.search(r"^(Returns|Yields)\n-", text, re.M)
    assert "Examples\n--------\n>>> " in text


def declared_classes():
    return sorted({tool.settings for tool in TOOLS.values()} - {Declared}, key=str)


@pytest.mark.parametrize("settings", declared_classes(), ids=lambda cls: cls.__name__)
def test_a_value_that_is_barred_is_refused_by_each_front_ends_name(settings):
    for name, declaration in declarations(settings).items():
        barred = []
        if isinstance(declaration, Number):
            barred = [np.nan, np.inf, "3", declaration.low - 1, declaration.high + 1]
        elif isinstance(declaration, Choice):
            barred = ["no such option", [declaration.options[0]]]
        for value in barred:
            with pytest.raises(InputError) as error:
                declaration.checked(name, value)
            assert in_python(error.value.message).startswith(f"{name} ")
            in_dialog = in_qgis(error.value.message, {name: declaration.label})
            assert in_dialog.startswith(f"'{declaration.label}' ")


def texts_outside_docstrings(path):
    docstrings = {id(node.value) for node in nodes(path, ast.Expr)}
    texts = [node for node in nodes(path, ast.Constant) if isinstance(node.value, str)]
    return [node.value for node in texts if id(node) not in docstrings]


def test_every_name_in_a_message_is_a_setting_or_a_tool():
    known = {name for tool in TOOLS.values() for name in (*tool.declarations, f"{tool.name}()")}
    used = {
        (module_of(path), name)
        for path in SOURCES
        if within(module_of(path), ["core"])
        for text in texts_outside_docstrings(path)
        for name in REFERENCE.findall(text)
    }
    assert used
    assert [pair for pair in used if pair[1] not in known] == []


def codes_in(path):
    """Each code is spelt out: after `code =`, or as a Finding's first argument."""
    given = [node.value for node in nodes(path, ast.keyword) if node.arg == "code"]
    given += [n.value for n in nodes(path, ast.Assign) if ast.unparse(n.targets[0]) == "code"]
    calls = [call for call in nodes(path, ast.Call) if ast.unparse(call.func) == "Finding"]
    given += [call.args[0] for call in calls if call.args]
    return {node.value for node in given if isinstance(node, ast.Constant)}


def test_the_manual_explains_exactly_the_findings_that_can_be_raised():
    page = (ROOT / "docs" / "reference" / "findings.md").read_text(encoding="utf-8")
    explained = re.findall(r"^\| `(\w+)` \|", page, re.M)
    assert sorted(explained) == sorted(set().union(*map(codes_in, SOURCES)))
