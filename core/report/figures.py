"""Drawing on matplotlib's `Figure`. pyplot is never used: it would take over QGIS's event loop."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np

from ..arrays import Array
from ..data.study import Study
from ..geometry.polygons import Polygons
from .palette import DENSITY, LINES, Scale, figure

_WIDTH = 9
_MAP_PIXELS = 500
# matplotlib's fonts and text layout are shared by every thread.
_drawing = threading.Lock()


def render(draw: Callable[[Any], None], height: float, file: IO[bytes]) -> None:
    """Draw a figure, and save it as a PNG."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    with _drawing, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure(figsize=(_WIDTH, height), dpi=130, constrained_layout=True)
        FigureCanvasAgg(canvas)
        draw(canvas)
        for axes in canvas.axes:
            axes.spines[["top", "right"]].set_visible(False)
            # A name with dollar signs is not a formula.
            legends = filter(None, [axes.get_legend(), *canvas.legends])
            named = [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
            for text in [*named, *(t for legend in legends for t in legend.findobj(Text))]:
                text.set_text(literal(text.get_text()))
        canvas.savefig(file, format="png")


def literal(text: str) -> str:
    """A text that matplotlib shows as it is."""
    return text.replace(r"\$", "$").replace("$", r"\$")


def panels(canvas: Any, count: int, columns: int = 3) -> list[Any]:
    """Divide a figure into `count` axes, row by row."""
    columns = min(columns, count)
    layout = canvas.add_gridspec(-(-count // columns), columns)
    axes = [canvas.add_subplot(layout[index]) for index in range(count)]
    for panel in axes:
        panel.tick_params(labelsize=8)
    return axes


def draw_cells(
    axes: Any, cells: Polygons, values: Array, scale: Scale, ramp: Sequence[str] = DENSITY
) -> Any:
    """A map of polygons in km, grey where they have no value. Returns what `draw_key` needs."""
    from matplotlib.collections import PathCollection

    colours = _colouring(scale, ramp, missing="#e3e3e3")
    shapes = PathCollection(_paths(cells), edgecolors="face", linewidths=0.2, **colours)
    shapes.set_array(np.ma.masked_invalid(values))
    axes.add_collection(shapes)
    _as_map(axes)
    return shapes


def draw_pixels(
    axes: Any, study: Study, image: Array, scale: Scale, ramp: Sequence[str] = DENSITY
) -> Any:
    """A map of an image on the study's grid, drawn in its frame."""
    step = map_step(study)
    rows, columns = (np.append(np.arange(0, size, step), size) for size in image.shape)
    corners = np.stack(np.meshgrid(columns, rows), axis=-1).astype(float)
    km = np.nan_to_num(study.grid.km(corners.reshape(-1, 2), study.frame)).reshape(corners.shape)
    shown = np.ma.masked_invalid(image[::step, ::step])
    mesh = axes.pcolormesh(km[..., 0], km[..., 1], shown, **_colouring(scale, ramp, "none"))
    _as_map(axes)
    return mesh


def map_step(study: Study) -> int:
    """`draw_pixels` shows every so-manyth row and column."""
    return -(-max(study.grid.shape) // _MAP_PIXELS)


def draw_outline(axes: Any, polygons: Polygons | None, colour: str = "#333333") -> None:
    """The edges of polygons in km, if there are any."""
    from matplotlib.collections import PathCollection

    if polygons is not None:
        edges = PathCollection(_paths(polygons), facecolors="none", edgecolors=colour, lw=0.5)
        axes.add_collection(edges)


def draw_key(canvas: Any, drawn: Any, axes: Any, label: str) -> None:
    """The colour key of one map, or of a list of maps on one scale."""
    ticks = drawn.norm.boundaries
    key = canvas.colorbar(drawn, ax=axes, ticks=ticks, shrink=0.7, aspect=25)
    key.ax.set_yticklabels([figure(tick) for tick in ticks], fontsize=8)
    key.ax.minorticks_off()
    key.set_label(label, fontsize=9)


def draw_band(
    axes: Any, x: Array, y: Array, lower: Array, upper: Array, colour: str = LINES[0]
) -> None:
    """A curve with its interval."""
    axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, y, color=colour, linewidth=1.5)


def _colouring(scale: Scale, ramp: Sequence[str], missing: str) -> dict[str, Any]:
    from matplotlib.colors import BoundaryNorm, ListedColormap

    breaks = list(scale.breaks)
    if len(breaks) == 1:
        breaks.append(breaks[0] + (abs(breaks[0]) or 1))
    colours = Scale(tuple(breaks)).colours(ramp)
    cmap = ListedColormap(colours).with_extremes(bad=missing)
    return {"cmap": cmap, "norm": BoundaryNorm(breaks, len(colours), extend="both")}


def _paths(polygons: Polygons) -> list[Any]:
    from matplotlib.path import Path

    return [
        Path.make_compound_path(*(Path(_wound(ring, hole), closed=True) for ring, hole in rings))
        for rings in polygons.rings()
    ]


def _wound(ring: Array, is_hole: bool) -> Array:
    """matplotlib leaves a hole empty only if it runs against its shell."""
    clockwise = np.dot(np.diff(ring[:, 0]), ring[1:, 1] + ring[:-1, 1]) > 0
    return ring if clockwise == is_hole else ring[::-1]


def _as_map(axes: Any) -> None:
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_axis_off()


def draw_scale_bar(axes: Any) -> None:
    """A round number of km, in the corner of a map."""
    left, right = axes.get_xlim()
    bottom, _ = axes.get_ylim()
    decade = 10 ** np.floor(np.log10((right - left) / 4))
    length = decade * max(step for step in (1, 2, 5) if step * decade <= (right - left) / 4)
    axes.plot([right - length, right], [bottom] * 2, color="#333333", lw=2, clip_on=False)
    axes.text(right - length / 2, bottom, f"{length:g} km", ha="center", va="bottom", fontsize=8)
