"""A model file's schema lets the code change, and tells damage from a programmer's error."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from effortmap.core.errors import InputError
from effortmap.core.io.model_codec import REAL, TEXT, Damaged, Numbers, Reading, Record
from effortmap.core.io.model_file import load_model, save_model
from effortmap.core.methods.joint.model import JointModel

RELEASED = Path(__file__).resolve().parents[2] / "released"
STORED = {"name": TEXT, "counts": Numbers("cells")}


@dataclass
class Earlier:
    name: str
    counts: np.ndarray


@dataclass
class Later:
    species: str
    counts: np.ndarray
    scale: float = 2.0


def written():
    arrays = {}
    stored = Record(Earlier, STORED).write(Earlier("hare", np.arange(3)), arrays)
    return stored, Reading(arrays.pop)


def test_a_field_can_be_renamed_and_another_added():
    schema = Record(Later, {**STORED, "scale": REAL}, {"name": "species"})
    later = schema.read(*written())
    assert (later.species, later.counts.tolist(), later.scale) == ("hare", [0, 1, 2], 2.0)
    assert schema.write(later, {})["name"] == "hare"


def test_a_class_that_drifts_from_its_schema_is_a_programmers_error():
    with pytest.raises(TypeError, match=r"Later and its schema differ in \['name', 'scale'"):
        Record(Later, STORED)


def test_a_field_with_no_default_must_be_there():
    stored, reading = written()
    del stored["name"]
    with pytest.raises(Damaged, match="lacks 'name'"):
        Record(Earlier, STORED).read(stored, reading)


@pytest.mark.parametrize("fault", [TypeError, ValueError, KeyError, AttributeError, RuntimeError])
def test_a_fault_in_the_code_is_not_called_damage(monkeypatch, fault):
    def broken(*arguments, **keywords):
        raise fault("a bug")

    monkeypatch.setattr(JointModel, "__init__", broken)
    with pytest.raises(fault, match="a bug") as error:
        load_model(RELEASED / "joint-1.effortmap")
    assert not isinstance(error.value, InputError)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.effortmap")), ids=lambda path: path.stem)
def test_a_released_model_can_be_saved_again(path, tmp_path):
    model = load_model(path)
    save_model(model, tmp_path / "once.effortmap")
    again = load_model(tmp_path / "once.effortmap")
    save_model(again, tmp_path / "twice.effortmap")
    assert repr(again.coefficients()) == repr(model.coefficients())
    assert (tmp_path / "once.effortmap").read_bytes() == (tmp_path / "twice.effortmap").read_bytes()
