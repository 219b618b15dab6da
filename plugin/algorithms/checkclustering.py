"""Whether records cluster more than a fitted model's habitat and bias explain."""

from __future__ import annotations

from functools import partial
from typing import Any

from ...core.data.records import Records
from ...core.errors import InputError
from ...core.methods.integrated.clustering import check_clustering
from ...core.methods.integrated.model import IntegratedModel
from ...core.progress import Progress
from ...core.report.clustering import clustering_report, verdict
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..integrated_inputs import field_if_present, more_layers, more_records, read_sources
from ..layers.vectors import Layer


class CheckClustering(Algorithm):
    ID = "checkclustering"
    TITLE = "Check for clustering"
    GROUP = "integrated"
    TAGS = "clustering, K function, Ripley, envelope, area interaction, spatial dependence"
    HELP = """Use this after 'Combine sources in one model', with the same records. It says whether
    they lie closer together than habitat and bias explain, as when people revisit a known spot.
    If so, fit again with area interaction, or the map mistakes the clusters for good habitat.

    Each source's K function is set against patterns simulated from the model without interaction,
    in one test over all distances. The cross-K shows whether two sources cluster in the same
    places, which points to a missing covariate."""

    def parameters(self) -> list[p.Parameter]:
        simulations = "More give a steadier envelope, and take longer."
        farthest = "Left unset, it is the distance within which a record has about 20 others."
        return [
            p.records(),
            p.model_in("A model from 'Combine sources in one model', fitted to these records."),
            more_records(),
            *p.advanced(
                p.number("SIMULATIONS", "Simulations", simulations, 499, 19, 99_999, whole=True),
                p.number("MAX_DISTANCE", "Greatest distance (km)", farthest),
                p.seed(),
            ),
            p.report_out(),
        ]

    def results(self) -> list[Any]:
        return [
            p.boolean_result("CLUSTERED", "Some source is clustered"),
            p.number_result("P_VALUE", "Smallest p-value, corrected for the number of sources"),
        ]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        model = inputs.model(IntegratedModel, "'Combine sources in one model'")
        found = check_clustering(
            model,
            _records(inputs, model),
            inputs.integer("SIMULATIONS"),
            inputs.optional_number("MAX_DISTANCE"),
            inputs.integer("SEED"),
            progress.part(0, 0.95),
        )
        progress.on_note(verdict(found)[1])
        outputs.value("CLUSTERED", found.clustered)
        outputs.value("P_VALUE", found.p_value)
        outputs.report(partial(clustering_report, found))


def _records(inputs: Inputs, model: IntegratedModel) -> dict[str, Records]:
    """The layers split as they were for the fit, under the model's names for the sources."""
    names = {source.name.casefold(): source.name for source in model.sources}

    def read(layer: Layer, field: str) -> list[tuple[str, Records]]:
        species_field = field_if_present(layer, model.species_field)
        found = read_sources(layer, field, species_field, model.species[0])
        return [(names.get(name.casefold(), name), own) for name, own in found]

    layer = inputs.layer("RECORDS")
    field = field_if_present(layer, model.source_field)
    found = read(layer, field)
    if not field and names and layer.name.casefold() not in names:
        if model.source_field and len(names) > 1:
            raise InputError(
                f"The model's sources came from the field '{model.source_field}', which the layer "
                f"'{layer.name}' lacks. Choose the records that the model was fitted to."
            )
        found = [(model.sources[0].name, found[0][1])]
        inputs.progress.note(f"The layer '{layer.name}' is taken as the source '{found[0][0]}'.")
    found += [source for more in more_layers(inputs) for source in read(more, "")]
    if len(dict(found)) < len(found):
        raise InputError("Two layers give the same source. Remove one, or name each as in the fit.")
    return dict(found)
