"""Every example in the API's docstrings runs, and gives what it shows."""

import doctest
import importlib
import pkgutil
import shutil

import pytest

import effortmap as em
from effortmap import api


def all_examples():
    names = [info.name for info in pkgutil.iter_modules(api.__path__, "effortmap.api.")]
    modules = map(importlib.import_module, [*names, "effortmap.core.parallel"])
    return [t for module in modules for t in doctest.DocTestFinder().find(module) if t.examples]


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "island"
    return folder, em.example_data(folder)


@pytest.mark.filterwarnings("ignore::effortmap.EffortmapWarning")
@pytest.mark.parametrize("example", all_examples(), ids=lambda test: test.name)
def test_an_example(example, island, tmp_path, monkeypatch):
    folder, files = island
    monkeypatch.chdir(tmp_path)
    if not example.name.endswith("example_data"):
        # The island is made once, and not for each example.
        shutil.copytree(folder, "island")
        monkeypatch.setattr(em, "example_data", lambda _: files, raising=False)
    example.globs = {}
    complaints = []
    outcome = doctest.DocTestRunner().run(example, out=complaints.append)
    assert not outcome.failed, "".join(complaints)
