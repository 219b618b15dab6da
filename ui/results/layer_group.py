"""A run's layers in the project, and switching them between species and views."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis import core

from ...core.findings import Verdict
from ...core.io.map_tags import verdict_as_json, verdict_from_json
from ...plugin.compat import tr
from ...plugin.layers import captions
from .. import store
from ..compat import show_band
from ..questions.plans import MODEL
from ..tasks.runs import Outcome, Step
from . import restyle, verdict_text


class View(NamedTuple):
    """A button's text, its layer's name, and its tooltip."""

    label: str
    title: str
    tip: str


# The maps of which one shows at a time, by role.
VIEWS = {
    "density": View("Corrected", "Density", "Where the model puts the species"),
    "uncorrected": View("Uncorrected", "Uncorrected density", "What the records alone suggest"),
    "uncertainty": View("Uncertainty", "Uncertainty", "How far the map of density may be out"),
    "effort": View("Effort", "Effort", "How hard people looked"),
    "thinning": View("Effort", "Share recorded", "How recording falls away from the roads"),
    "difference": View("Change", "Change by the correction", "What the correction did"),
    "occupancy": View("Occupancy", "Occupancy", "The chance that a survey site is occupied"),
    "bias": View("Bias", "Bias", "How readily a source records the species"),
    "hotspots": View("Hotspots", "Hotspot cells", "The highest cells, and which are certain"),
    "animals": View("Numbers", "Animals per cell", "The known total, shared among the cells"),
}
_OVERLAYS = {"zones": "Animals per zone", "patches": "Hotspots"}
_TABLES = {"coefficients": "Coefficients"}
# These may hold several sources or groups, and become a layer for each.
_BY_SOURCE = ("bias", "occupancy", "effort")
_GROUP_KEY = "effortmap/result"
# The first that a run has is its main report.
REPORTS = {
    "hotspots.html": "hotspots",
    "numbers.html": "numbers",
    "report.html": "density",
    "effort.html": "effort",
}
_CREDITED = {"RECORDS": "Records", "SURVEYS": "Surveys", "COVARIATES": "Habitat", "ROADS": "Roads"}
_METHODS = {
    "mapspecies": "effort and species fitted together, after Botella et al. (2021)",
    "fitjoint": "effort and species fitted together (Botella et al. 2021)",
    "fitaccessibility": "thinning by access (Sicacha-Parada et al. 2021)",
    "fitintegrated": "several sources in one model (Renner et al. 2019)",
    "counthexagons": "counts and visits in cells (Ver Hoef et al. 2021)",
}


class LayerGroup:
    """It holds layers' ids, never layers, since the user may remove any at any time."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state

    @classmethod
    def all(cls, question: str) -> list[LayerGroup]:
        """Those of a question that still have their main map, the newest first."""
        groups = [cls(state) for state in store.read("results") if state["question"] == question]
        return [result for result in reversed(groups) if result.layer("density") is not None]

    @property
    def title(self) -> str:
        """The result's title, which follows any renaming of its group."""
        group = self.group()
        return str(self.state["title"] if group is None else group.name())

    @property
    def folder(self) -> Path:
        """Found through a layer, whose path QGIS keeps right when a project moves."""
        layer = self.layer("density")
        parts = core.QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        return Path(parts["path"]).parent

    @property
    def model_path(self) -> Path:
        """The saved model."""
        return self.folder / MODEL

    @property
    def verdict(self) -> Verdict:
        """On all the steps of the run."""
        if "verdict" not in self.state:
            return verdict_text.of_reports(self.state["reports"])
        return verdict_from_json(self.state["verdict"])

    def entries(self) -> Iterator[tuple[dict[str, Any], Any]]:
        """Each layer that is left, with what is known of it."""
        for entry in self.state["layers"]:
            layer = core.QgsProject.instance().mapLayer(entry["id"])
            if layer is not None and layer.isValid():
                yield entry, layer

    def layer(self, role: str) -> Any:
        """The first layer in a role, or None."""
        return next((layer for entry, layer in self.entries() if entry["role"] == role), None)

    def views(self) -> list[dict[str, Any]]:
        """The entries of the maps that can be switched between."""
        return [entry for entry, _ in self.entries() if entry["role"] in VIEWS]

    def shown(self) -> list[Any]:
        """The layers that are ticked, topmost first."""
        maps = (*VIEWS, *_OVERLAYS)
        nodes = [_node(entry["id"]) for entry, _ in self.entries() if entry["role"] in maps]
        return [n.layer() for n in nodes if n is not None and n.itemVisibilityChecked()]

    def group(self) -> Any:
        """Its group in the legend, unless the user has dissolved that."""
        groups = _groups(core.QgsProject.instance().layerTreeRoot())
        return next((g for g in groups if g.customProperty(_GROUP_KEY) == self.state["id"]), None)

    def bring_forward(self) -> None:
        """Show it, and hide the other results, which might cover it."""
        for state in store.read("results"):
            if (group := LayerGroup(state).group()) is not None:
                group.setItemVisibilityChecked(state["id"] == self.state["id"])
                _expand(group, state["id"] == self.state["id"])

    def show_view(self, layer_id: str) -> None:
        """Show one map, with its legend."""
        for entry in self.views():
            if (node := _node(entry["id"])) is not None:
                node.setItemVisibilityChecked(entry["id"] == layer_id)
                _expand(node, entry["id"] == layer_id)

    def show_species(self, name: str) -> None:
        """Turn every layer to a species, and name it after that species."""
        index = self.state["species"].index(name)
        for entry, layer in self.entries():
            if entry["by_species"]:
                if isinstance(layer, core.QgsRasterLayer):
                    show_band(layer, index + 1)
                    restyle.rescale(layer, index + 1, entry["role"])
                else:
                    restyle.show_cells_of(layer, name, entry["role"])
                layer.setName(f"{entry['title']}: {name}")
                layer.triggerRepaint()
        self.state["shown"] = name
        self._save()

    def keep_copies(self, layers: Sequence[Any]) -> None:
        """Note copies that stay as they are, so that they are not taken for inputs."""
        entry = {"role": "copy", "title": "", "label": "", "band": 1, "by_species": False}
        self.state["layers"] += [{"id": layer.id(), **entry} for layer in layers]
        self._save()

    def _save(self) -> None:
        results = store.read("results")
        store.write("results", [self.state if r["id"] == self.state["id"] else r for r in results])


def _node(layer_id: str) -> Any:
    return core.QgsProject.instance().layerTreeRoot().findLayer(layer_id)


def _expand(node: Any, expanded: bool) -> None:
    # The legend's view hears only of a change, and may be out of step with a new node.
    node.setExpanded(not expanded)
    node.setExpanded(expanded)


def _groups(parent: Any) -> Iterator[Any]:
    for group in parent.findGroups():
        yield group
        yield from _groups(group)


def unused_name(name: str, taken: set[str]) -> str:
    """A name, with a number after it if it is taken."""
    names = (f"{name} {number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(one for one in names if one not in taken)


def credit(steps: Sequence[Step]) -> str:
    """Where a map's data came from, and by what method, for the foot of a layout."""
    inputs = steps[0].inputs()
    parts = []
    for name, label in _CREDITED.items():
        given = inputs.get(name, [])
        layers = [
            getattr(one, "layer", one) for one in (given if isinstance(given, list) else [given])
        ]
        if layers:
            parts.append(f"{tr(label)}: {', '.join(map(_attribution, layers))}.")
    return " ".join([*parts, tr("Method: {}.").format(tr(_METHODS[steps[0].algorithm]))])


def _attribution(layer: Any) -> str:
    rights = "; ".join(layer.metadata().rights())
    return f"{layer.name()} ({rights})" if rights else str(layer.name())


def add_group(title: str, layers: list[Any]) -> Any:
    """Put layers, topmost first, in a new group at the top of the legend."""
    project = core.QgsProject.instance()
    taken = {group.name() for group in _groups(project.layerTreeRoot())}
    group = project.layerTreeRoot().insertGroup(0, unused_name(title, taken))
    project.addMapLayers(layers, False)
    for layer in layers:
        _expand(group.addLayer(layer), False)
    _expand(group, True)
    return group


def add_result(question: str, title: str, outcome: Outcome, credit: str) -> LayerGroup:
    """Bring a run's layers into the project, showing the corrected map of the first species."""
    density = outcome.layers["density"]
    species = restyle.species_of(density)
    verdict = verdict_text.merged(outcome.step_verdicts)
    pairs = list(_dressed(restyle.completed(outcome.layers), verdict))
    if not captions.is_corrected(verdict) and title == tr("Corrected for roads"):
        title = tr("Density")
    group = add_group(title, [layer for _, layer in pairs])
    reports = [file for file in REPORTS if file in outcome.verdicts]
    state = {
        "id": uuid.uuid4().hex,
        "question": question,
        "title": group.name(),
        "credit": credit,
        "species": species,
        "shown": species[0],
        "layers": [{"id": layer.id(), **entry} for entry, layer in pairs],
        "reports": [{"file": file, **outcome.verdicts[file]} for file in reports],
        "verdict": verdict_as_json(verdict),
    }
    group.setCustomProperty(_GROUP_KEY, state["id"])
    kept = [old for old in store.read("results") if any(LayerGroup(old).entries())]
    store.write("results", [*kept, state])
    result = LayerGroup(state)
    result.show_species(species[0])
    result.show_view(density.id())
    result.bring_forward()
    return result


def _dressed(layers: Mapping[str, Any], verdict: Verdict) -> Iterator[tuple[dict[str, Any], Any]]:
    """The layers in the legend's order, each with its entry."""
    titles = {**_OVERLAYS, **{role: view.title for role, view in VIEWS.items()}, **_TABLES}
    for role in filter(layers.__contains__, titles):
        layer = layers[role]
        title = tr(restyle.title(layers[role], role) or titles[role])
        title = captions.at_least(title) if captions.is_lower_bound(role, verdict) else title
        by_species = role not in (*_BY_SOURCE, *_TABLES, "zones", "animals")
        sources = restyle.apart(layer) if role in _BY_SOURCE else {"": layer}
        for band, (source, part) in enumerate(sources.items(), 1):
            part.setName(f"{title}: {source}" if source else title)
            label = tr(VIEWS[role].label) if role in VIEWS else ""
            if role == "density" and not captions.is_corrected(verdict):
                label = tr("Density")
            label += f": {source}" * (len(sources) > 1)
            entry = {"role": role, "title": title, "label": label, "band": band}
            yield {**entry, "by_species": by_species}, part
