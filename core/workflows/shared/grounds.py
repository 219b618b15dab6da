"""Polygons as the ground of each source of the integrated model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.layer import Layer
from ...data.records import as_text
from ...data.study import Study
from ...errors import InputError
from ...geometry.polygons import Polygons
from ...io.layers import read_polygons
from ...io.study import covered_share
from ...methods.integrated.ground import given_ground
from ...methods.integrated.sources import Source
from ...progress import Progress
from ...wording import quoted


def read_grounds(
    layer: Layer | None, field: str, sources: Sequence[str], progress: Progress
) -> dict[str, Polygons]:
    """The polygons of each source that has any, by the source's name."""
    if layer is None:
        return {}
    if not sources:
        raise InputError("`grounds` is given, but there are no records. Surveys need no ground.")
    field = field or _field_of_names(layer, sources, progress)
    rows = read_polygons(layer, progress, [field] if field else [])
    if not field:
        return {sources[0]: rows.polygons}
    labels = np.array([as_text(value) for value in rows.columns[field].tolist()])
    keys = np.array([label.casefold() for label in labels])
    is_known = np.isin(keys, [name.casefold() for name in sources])
    if not is_known.any():
        raise InputError(
            f"The field '{field}' of {layer.label} names no source. Choose another as "
            f"`ground_field`. The sources are: {', '.join(sources)}."
        )
    others = quoted(sorted(set(labels[~is_known].tolist())))
    progress.leave_out("polygons of ground", int((~is_known).sum()), f"no source is named {others}")
    marks = {name: keys == name.casefold() for name in sources}
    return {name: rows.polygons.take(own) for name, own in marks.items() if own.any()}


def _field_of_names(layer: Layer, sources: Sequence[str], progress: Progress) -> str:
    """The field that names the most sources, or "" if the only source takes every polygon."""
    keys = {name.casefold() for name in sources}
    columns = layer.columns(layer.fields, progress) if layer.fields else {}
    named = {
        field: len(keys & {as_text(value).casefold() for value in column.tolist()})
        for field, column in columns.items()
    }
    if any(named.values()):
        field = max(named, key=named.__getitem__)
        progress.note(f"The field '{field}' of {layer.label} says whose ground each polygon is.")
        return field
    if len(sources) > 1:
        raise InputError(
            f"No field of {layer.label} says whose ground each polygon is. Add one that holds a "
            f"source's name: {', '.join(sources)}."
        )
    return ""


def with_given_grounds(
    sources: Sequence[Source], polygons: Mapping[str, Polygons], study: Study
) -> list[Source]:
    """Each source with the ground that `polygons` has under its name, if any."""
    placed = []
    for source in sources:
        if source.name in polygons:
            inside = study.grid.pixel_areas() * covered_share(study.grid, polygons[source.name])
            source = replace(source, ground=given_ground(study, inside))
        placed.append(source)
    return placed
