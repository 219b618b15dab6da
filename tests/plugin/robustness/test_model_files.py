"""A damaged or newer model file is refused with the reason, and opening one runs no code."""

import io
import json
import zipfile

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis_tools import run
from small_world import World

from effortmap.core.errors import EffortmapError
from effortmap.core.io.model_file import FORMAT_VERSION, load_model, save_model


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    world = World.make(tmp_path_factory.mktemp("models"))
    run("fitjoint", **world.inputs("fitjoint"), MODEL=world.folder / "good.effortmap")
    return world


def rewritten(world, path, header=None, array=None, method=zipfile.ZIP_STORED):
    """The good model, with a change to its header or other bytes for each array."""
    with zipfile.ZipFile(world.folder / "good.effortmap") as good:
        members = {name: array or good.read(name) for name in good.namelist()}
        described = json.loads(good.read("model.json"))
    if header:
        header(described)
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in {**members, "model.json": json.dumps(described)}.items():
            archive.writestr(name, content)
    return path


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def refusal(world, path):
    with pytest.raises(QgsProcessingException) as error:
        run("predict", MODEL=path, COVARIATES=world.covariates)
    assert "Traceback" not in str(error.value)
    return str(error.value)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"header": lambda h: h.update(format_version=FORMAT_VERSION + 1)}, "newer Effortmap"),
        ({"header": lambda h: h.update(kind="os")}, "newer Effortmap"),
        ({"header": lambda h: h["model"].update(novelty=1)}, "'novelty', perhaps from a newer"),
        ({"header": lambda h: h["model"].pop("terms")}, "damaged"),
        ({"header": lambda h: h["model"].update(species=[1])}, "not of type str"),
        ({"header": lambda h: h["model"]["species"].append("one too many")}, "damaged"),
        ({"array": npy(np.zeros(17))}, "damaged"),
        (
            {"array": npy(np.zeros(1)).replace(b"(1,), }" + b" " * 11, b"(100000000000,), }")},
            "size",
        ),
        ({"method": zipfile.ZIP_BZIP2}, "unusual method"),
    ],
)
def test_the_reason_is_given(world, tmp_path, change, reason):
    assert reason in refusal(world, rewritten(world, tmp_path / "a.effortmap", **change))


def test_other_files_are_no_models(world, tmp_path):
    assert "cannot be opened" in refusal(world, tmp_path / "missing.effortmap")
    (tmp_path / "a.effortmap").write_text("species,lon,lat\n")
    assert "not an Effortmap model" in refusal(world, tmp_path / "a.effortmap")


def test_a_pickle_inside_is_never_run(world, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    path = rewritten(world, tmp_path / "a.effortmap", array=npy(np.array([Marker()])))
    assert "Python objects" in refusal(world, path)
    assert not (tmp_path / "ran").exists()


def test_any_cut_or_flipped_bit_is_refused_or_changes_nothing(world, tmp_path):
    good, random = (world.folder / "good.effortmap").read_bytes(), np.random.default_rng(1)
    refused = 0
    for trial in range(400):
        damaged = bytearray(good)
        if trial % 8:
            damaged[random.integers(len(good))] ^= 1 << random.integers(8)
        else:
            del damaged[random.integers(len(good)) :]
        (tmp_path / "a").write_bytes(damaged)
        try:
            save_model(load_model(tmp_path / "a"), tmp_path / "b")
        except EffortmapError:
            refused += 1
        else:
            assert (tmp_path / "b").read_bytes() == good
    assert refused > 300
