"""A message names arguments in Python, and labels in QGIS."""

import re

from algorithm_runs import algorithms

from effortmap.plugin.framework.algorithm import Algorithm

# By their ids. The chains only join these. They are copies, since a provider that is loaded
# again deletes its own.
TOOLS = {name: one.create() for name, one in algorithms().items() if isinstance(one, Algorithm)}
_PRIVATE_MARKS = "[\ue000-\ue002]"  # of core.wording.by_front_end
_DECLARED = [item for tool in TOOLS.values() for item in tool.TOOL.declarations.items()]
_LABELS = {declared.label for _, declared in _DECLARED} | {tool.TITLE for tool in TOOLS.values()}
_ARGUMENTS = {name for name, _ in _DECLARED} | {tool.TOOL.name for tool in TOOLS.values()}

# A label counts if it is in quotes or, for one of several words, has its capital inside a sentence.
_IN_QUOTES = "|".join(re.escape(label) for label in sorted(_LABELS))
_BARE = "|".join(re.escape(label) for label in sorted(_LABELS) if " " in label)
DIALOG_WORDS = re.compile(rf"['\"‘“](?:{_IN_QUOTES})['\"’”]|(?<=[a-z,] )(?:{_BARE})\b")
_SNAKE_CASE = "|".join(sorted(name for name in _ARGUMENTS if "_" in name))
PYTHON_WORDS = re.compile(rf"`\w+(?:\(\))?`|(?<!['\w])(?:{_SNAKE_CASE})(?!['\w])")


def assert_in_python_s_words(text):
    assert not DIALOG_WORDS.findall(text)
    assert not re.findall(_PRIVATE_MARKS, text)


def assert_in_qgis_s_words(text):
    assert not PYTHON_WORDS.findall(text)
    assert not re.findall(_PRIVATE_MARKS, text)
