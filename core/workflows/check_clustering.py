"""Whether records cluster more than a fitted model's habitat and bias explain."""

from __future__ import annotations

from dataclasses import dataclass

from ..data.inputs import RECORDS, Inputs, SavedModel
from ..data.layer import Layer, field_if_present
from ..data.records import Records
from ..data.result import Result
from ..data.settings import declare
from ..errors import InputError
from ..methods.integrated import clustering
from ..methods.integrated.model import IntegratedModel
from ..methods.integrated.settings import ClusteringSettings
from ..progress import Progress
from ..report.clustering import clustering_report, clustering_summary
from ..wording import capitalised
from .shared.models import recall_verdict
from .shared.sources import MORE_RECORDS, SourceLayer, read_sources
from .shared.tool import Tool


@dataclass(frozen=True)
class ClusteringInputs(Inputs):
    """An integrated model, and the records that it was fitted to."""

    records: Layer = declare(RECORDS)
    model: IntegratedModel = declare(
        SavedModel(
            "Model",
            "A model from `fit_integrated()`, fitted to these records.",
            accepts=IntegratedModel,
            makers="`fit_integrated()`",
        )
    )
    more_records: tuple[Layer, ...] = declare(MORE_RECORDS)


def check_clustering(
    inputs: ClusteringInputs, settings: ClusteringSettings, progress: Progress
) -> Result:
    """Test each source against the fitted model.

    The result's values are "clustered", whether any source is, and "p_value", over all of them.
    """
    recall_verdict(inputs.model, progress)
    records = _records_by_source(inputs, progress)
    checked = clustering.check_clustering(inputs.model, records, settings, progress)
    return Result(
        progress,
        clustering_summary(checked),
        values={"clustered": checked.clustered, "p_value": checked.p_value},
        report=lambda _: clustering_report(checked),
    )


def _records_by_source(inputs: ClusteringInputs, progress: Progress) -> dict[str, Records]:
    """The layers split as they were for the fit, under the model's names for the sources."""
    model = inputs.model
    names = {source.name.casefold(): source.name for source in model.sources}
    source_field = field_if_present(inputs.records, model.source_field)
    sources = _read(inputs.records, source_field, model, progress)
    if names and not source_field and inputs.records.name.casefold() not in names:
        sources = [(_first_source(inputs.records, model, progress), sources[0][1])]
    for layer in inputs.more_records:
        is_one_source = layer.name.casefold() in names
        source_field = "" if is_one_source else field_if_present(layer, model.source_field)
        sources += _read(layer, source_field, model, progress)
    by_name = {names.get(name.casefold(), name): records for name, records in sources}
    if len(by_name) < len(sources):
        raise InputError("Two layers give the same source. Remove one, or name each as in the fit.")
    return by_name


def _read(
    layer: Layer, source_field: str, model: IntegratedModel, progress: Progress
) -> list[tuple[str, Records]]:
    source = SourceLayer(layer, field_if_present(layer, model.species_field), source_field)
    return list(read_sources(source, model.species[0], progress).items())


def _first_source(layer: Layer, model: IntegratedModel, progress: Progress) -> str:
    """The source to take a layer for, where neither its name nor a field says."""
    if model.source_field and len(model.sources) > 1:
        raise InputError(
            f"The model's sources came from the field '{model.source_field}', which "
            f"{layer.label} lacks. Choose the records that the model was fitted to."
        )
    name = model.sources[0].name
    progress.note(f"{capitalised(layer.label)} is taken as the source '{name}'.")
    return name


CHECK_CLUSTERING = Tool(check_clustering, ClusteringInputs, ClusteringSettings)
