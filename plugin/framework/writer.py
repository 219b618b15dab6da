"""Writing the parts of a `Result` that were asked for, to where they were asked for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import compress, tee
from typing import Any, Callable, cast

import numpy as np

from ...core.arrays import Array
from ...core.data.result import MapSet, Result, TableStream
from ...core.data.tables import Origin, ResultTable, uniquely_named
from ...core.io.map_tags import MapTag, write_tag
from ...core.io.model_file import save_model
from ...core.progress import Progress
from ..layers import captions, sinks
from ..layers.vectors import QgisLayer, from_wkb
from .outputs import MODEL, REPORT, Destination, RasterOutput, VectorOutput
from .targets import Targets

# A temporary layer in memory takes about a kilobyte a row.
_MOST_ROWS_IN_MEMORY = 200_000
_STYLE_SAMPLE = 50_000


def write_result(
    result: Result, outputs: Sequence[Destination], targets: Targets, progress: Progress
) -> None:
    """The report and the rasters' tags come last, so that they have every warning."""
    wanted = [output for output in outputs if targets.wanted(output.name)]
    rasters = {output.part: output for output in wanted if isinstance(output, RasterOutput)}
    vectors = {output.part: output for output in wanted if isinstance(output, VectorOutput)}
    if result.stream is not None:
        _write_stream(result, result.stream, vectors, targets, progress)
    map_sets = [maps for maps in result.maps if rasters.keys() & maps.bands.keys()]
    for index, maps in enumerate(map_sets):
        stage = progress.part(0.7 * index / len(map_sets), 0.7 * (index + 1) / len(map_sets))
        _write_maps(result, maps, rasters, targets, stage)
    for part, output in vectors.items():
        if part in result.tables:
            table = result.tables[part](progress.part(0.7, 0.7))
            if result.stream is not None and targets.is_spreadsheet(output.name):
                table = _with_coordinates(table)
            _write_table(result, table, output, targets, progress)
    if MODEL in wanted and result.model is not None:
        save_model(result.model, targets.file(MODEL.name))
    if REPORT in wanted:
        progress.step(0.8)
        targets.write_text(REPORT.name, result.html(targets.provenance(), progress.part(0.8, 1)))
    for maps in map_sets:
        for part in rasters.keys() & maps.bands.keys():
            tag = MapTag(part, tuple(maps.bands[part]), result.verdict)
            write_tag(targets.file(rasters[part].name), tag)


def _write_maps(
    result: Result,
    maps: MapSet,
    wanted: Mapping[str, RasterOutput],
    targets: Targets,
    progress: Progress,
) -> None:
    """In one pass over the grid. Each layer is then styled by a sample of its first band."""
    outputs = {name: wanted[name] for name in maps.bands if name in wanted}
    samples: dict[str, list[Array]] = {name: [] for name in outputs}
    step = max(maps.grid.width * maps.grid.height // _STYLE_SAMPLE, 1)
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(targets.raster(output.name, maps.grid, maps.bands[name]))
            for name, output in outputs.items()
        }
        for block in maps.draw(outputs.keys(), progress):
            progress.check()
            if block.band == 0:
                samples[block.map].append(block.values.ravel()[::step].copy())
            writers[block.map](block.band, block.row, block.values)
    for name, output in outputs.items():
        sample = np.concatenate(samples.get(output.classes_of, samples[name]))
        is_lower_bound = captions.is_lower_bound(name, result.verdict)
        targets.show(output.name, output.style(sample, result), is_lower_bound=is_lower_bound)


def _write_table(
    result: Result, table: ResultTable, output: VectorOutput, targets: Targets, progress: Progress
) -> None:
    if table.origin is None:
        with _open(output, table, targets) as add:
            add(table)
    else:
        _write_beside_origin(table, table.origin, output, targets, progress)
    _show(result, table, output, targets)


def _write_stream(
    result: Result,
    stream: TableStream,
    wanted: Mapping[str, VectorOutput],
    targets: Targets,
    progress: Progress,
) -> None:
    outputs = {name: wanted[name] for name in stream.empty if name in wanted}
    if stream.rows > _MOST_ROWS_IN_MEMORY:
        targets.keep_on_disk(*(output.name for output in outputs.values()))

    def as_written(name: str, batch: ResultTable) -> ResultTable:
        return _with_coordinates(batch) if targets.is_spreadsheet(outputs[name].name) else batch

    with ExitStack() as stack:
        adders = {
            name: stack.enter_context(_open(output, as_written(name, stream.empty[name]), targets))
            for name, output in outputs.items()
        }
        for name, batch in stream.read(outputs.keys(), progress):
            adders[name](as_written(name, batch))
    for name, output in outputs.items():
        _show(result, stream.empty[name], output, targets)


def _with_coordinates(table: ResultTable) -> ResultTable:
    """Add points' longitude and latitude as columns, for a format that keeps no geometry."""
    axes = [] if table.points is None else zip(("longitude", "latitude"), table.points.T)
    return replace(table, columns=uniquely_named([*axes, *table.columns.items()]))


@contextmanager
def _open(
    output: VectorOutput, like: ResultTable, targets: Targets
) -> Iterator[Callable[[ResultTable], None]]:
    """A function that adds tables with the columns and the geometry of `like`."""
    geometry = "NoGeometry" if like.polygons is None else "MultiPolygon"
    geometry = geometry if like.points is None else "Point"
    with targets.sink(output.name, _kinds(like), geometry, like.crs) as sink:
        yield lambda table: sink.add(_rows(table), _geometries(table))


def _write_beside_origin(
    table: ResultTable, origin: Origin, output: VectorOutput, targets: Targets, progress: Progress
) -> None:
    """Write a table's columns after the input layer's own geometry and fields."""
    layer = cast(QgisLayer, origin.layer).with_features(progress)
    indices = [layer.field_index(name) for name in origin.fields or ()]
    fields = [layer.source.fields().at(index) for index in indices]
    for_rows, for_shapes = tee(_features(layer, origin, progress))
    rows = ([*map(f.attribute, indices), *row] for f, row in zip(for_rows, _rows(table)))
    geometry = layer.source.wkbType()
    shapes: Iterable[Any] = (feature.geometry() for feature in for_shapes)
    if table.polygons is not None:
        geometry = "MultiPolygon"
        shapes = map(sinks.as_multipart, shapes)
    with targets.sink(output.name, _kinds(table), geometry, layer.crs, fields) as sink:
        sink.add(rows, shapes)


def _features(layer: QgisLayer, origin: Origin, progress: Progress) -> Iterable[Any]:
    """The input's feature for each row. All are held at once only if one comes twice."""
    features = layer.features(origin.fields or (), progress)
    if (np.diff(origin.rows) > 0).all():
        return compress(features, np.bincount(origin.rows))
    return map(list(features).__getitem__, origin.rows)


def _kinds(table: ResultTable) -> dict[str, str]:
    return {name: sinks.column_kind(column) for name, column in table.columns.items()}


def _rows(table: ResultTable) -> Iterable[Sequence[Any]]:
    return zip(*map(sinks.column_values, table.columns.values()))


def _geometries(table: ResultTable) -> Iterable[Any] | None:
    if table.points is not None:
        return sinks.points(table.points)
    return None if table.polygons is None else map(from_wkb, table.polygons)


def _show(result: Result, table: ResultTable, output: VectorOutput, targets: Targets) -> None:
    style = output.style(table.columns, result) if output.style else None
    targets.show(output.name, style, output.title(result) if output.title else "")
