"""The example's layers in the project, and each question's choices for them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ...plugin.compat import tr
from .. import store
from ..results.layer_group import add_group
from ..tasks.runs import Outcome, Step
from .definitions import Question

STEP = Step("exampledata", {"FOLDER": Path()}, {})
# The first species lives nearly everywhere, which makes a dull first map.
SPECIES_TO_SHOW = "Mist thrush"
# From the top of the map down. The other layers are there, but not ticked.
_SHOWN = ("towns", "records", "roads", "elevation")
_LAYER_INPUTS = ("RECORDS", "STUDY_AREA", "ROADS", "SURVEYS", "ZONES")
_RASTER_INPUTS = ("COVARIATES", "CATEGORICAL", "BIAS_COVARIATES")


def is_loaded() -> bool:
    """Whether all its layers are still in the project."""
    layers = [QgsProject.instance().mapLayer(one) for one in store.read("example").values()]
    return bool(layers) and all(layer is not None and layer.isValid() for layer in layers)


def load(outcome: Outcome) -> Any:
    """Add its layers, and give the one that outlines it."""
    others = [name for name in outcome.layers if name not in _SHOWN]
    layers = {name: outcome.layers[name] for name in (*_SHOWN, *others)}
    group = add_group(tr("Example island"), list(layers.values()))
    for name in others:
        group.findLayer(layers[name].id()).setItemVisibilityChecked(False)
    store.write("example", {name: layer.id() for name, layer in layers.items()})
    return layers["study_area"]


def choices(question: Question) -> dict[str, Any]:
    """The example's answers to a question, as a project would store them."""
    ids = store.read("example")
    chosen = dict(question.example)
    for name, value in chosen.items():
        if name in _LAYER_INPUTS:
            chosen[name] = ids[value]
        elif name in _RASTER_INPUTS:
            # An example that an earlier version made may lack a raster.
            chosen[name] = [ids[stem] for stem in value if stem in ids]
    return chosen


def includes(layer_id: str) -> bool:
    """Whether a layer is one of the example's."""
    return layer_id in store.read("example").values()
