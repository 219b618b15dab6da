"""What a tool returns: its verdict, its figures, and its tables and maps on demand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import limits
from ..core.assess.predict import DENSITY, STANDARD_ERROR, SUITABILITY, UNCORRECTED
from ..core.data import result as core
from ..core.data.settings import require_choice
from ..core.errors import InputError
from ..core.findings import Verdict, worded
from ..core.io.map_tags import MapTag
from ..core.progress import Progress
from ..core.wording import in_python
from .layers import as_table
from .raster import Raster, on_grid
from .run import PathLike, messages, staged
from .table import Table

# The maps that every model has are listed first.
_USUAL_MAPS = (DENSITY, STANDARD_ERROR, SUITABILITY, UNCORRECTED)


class Result:
    """What a tool found. The tools return it; it is not made directly.

    Each figure that the tool's docstring lists is an attribute, as in `result.p_value`. Tables and
    maps are computed when they are asked for.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> result = em.design_mesh(files["records"], cell_size=10)
    >>> result.cell_size
    10.0
    >>> result.tables
    ('mesh',)
    """

    def __init__(self, result: core.Result, provenance: core.Provenance | None = None) -> None:
        self._result = result
        self._provenance = provenance

    def __repr__(self) -> str:
        return f"<Result: {', '.join([*self.values, *self.tables, *self.maps])}>"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._result.values:
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
        return self.values[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.values]

    @property
    def verdict(self) -> Verdict | None:
        """How far to trust it: `level` is "good", "caution" or "bad", and `findings` say why."""
        return worded(self._result.verdict, in_python)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each of the verdict's findings."""
        return tuple(map(in_python, self._result.progress.warnings))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, and what was chosen for you."""
        return notes_of(self._result.progress)

    @property
    def values(self) -> dict[str, Any]:
        """Its single figures, by name."""
        values = self._result.values.items()
        return {name: v.item() if isinstance(v, np.generic) else v for name, v in values}

    @property
    def tables(self) -> tuple[str, ...]:
        """The names that `table` takes."""
        return tuple(self._result.tables)

    @property
    def maps(self) -> tuple[str, ...]:
        """The names that `map` takes."""
        names = [name for maps in self._result.maps for name in maps.bands]
        return tuple(dict.fromkeys([*(name for name in _USUAL_MAPS if name in names), *names]))

    def table(self, name: str = "") -> Table:
        """Make one of its tables.

        Parameters
        ----------
        name : str, optional
            One of `tables`. Left out, it is the first.

        Returns
        -------
        Table
            With geometry, if its rows are cells, zones or points.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> em.design_mesh(files["records"], cell_size=10).table("mesh").save("mesh.gpkg")
        """
        name = _chosen("table", name, self.tables)
        with messages() as progress:
            return as_table(self._result.tables[name](progress), name)

    def map(self, name: str = "") -> Raster:
        """Make one of its maps, in memory.

        Parameters
        ----------
        name : str, optional
            One of `maps`. Left out, it is the first.

        Returns
        -------
        Raster
            With a band for each species, as a rule.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> em.threshold(files["true_density"]).map("ranges").save("ranges.tif")
        """
        name = _chosen("map", name, self.maps)
        with messages() as progress:
            return gather(self._result, name, progress)

    def report(self, path: PathLike) -> None:
        """Write the HTML report, which opens with the verdict. Its figures need matplotlib.

        Parameters
        ----------
        path : path
            The file to write. An earlier one stays whole until the new one is.

        Examples
        --------
        >>> import effortmap as em
        >>> files = em.example_data("island")
        >>> em.check_access(files["records"], distance=files["road_distance"]).report("access.html")
        """
        if self._provenance is None:
            raise InputError("A loaded model has no report, which needs the data. Fit it again.")
        if self._result.report is None:
            raise InputError("This tool writes no report. Read its `verdict` and its `notes`.")
        page = self._result.html(self._provenance, self._result.progress)
        with staged(path) as file:
            file.write_text(page, encoding="utf-8")


class MainTable(Table):
    """The main table of a tool, with the whole `result` and its `verdict` beside it."""

    def __init__(self, result: Result) -> None:
        table = result.table()
        super().__init__(table.columns, table.geometry, table.crs, table.name)
        self.result = result
        self.verdict = result.verdict

    def __getstate__(self) -> dict[str, Any]:
        """A pickle or a copy holds the table and its verdict. The rest cannot be pickled."""
        return {**vars(self), "result": None}


class PredictedRaster(Raster):
    """A prediction, with its `verdict`: what was wrong with the fit, or with this use of it."""

    def __init__(self, raster: Raster) -> None:
        vars(self).update(vars(raster))


class PredictedTable(Table):
    """Predictions at points, with their `verdict`."""

    def __init__(self, table: Table, progress: Progress) -> None:
        super().__init__(table.columns, table.geometry, table.crs, table.name)
        self.verdict = _verdict_of(progress)


def _verdict_of(progress: Progress) -> Verdict:
    return worded(progress.verdict(), in_python)


def reported(result: Result, path: PathLike | None) -> Result:
    """The same result, once its report has been written to `path`, if there is one."""
    if path is not None:
        result.report(path)
    return result


def notes_of(progress: Progress) -> tuple[str, ...]:
    """What was left out, then the notes."""
    return tuple(map(in_python, [*map(str, progress.left_out), *progress.notes]))


def map_set(result: core.Result, name: str) -> core.MapSet:
    """The one that holds a map."""
    return next(maps for maps in result.maps if name in maps.bands)


def tag_of(result: core.Result, name: str, drawing: Progress) -> MapTag:
    """For a map that has been drawn, with anything that was found in drawing it."""
    verdict = result.verdict
    findings = tuple(dict.fromkeys([*verdict.findings, *drawing.findings]))
    bands = tuple(map_set(result, name).bands[name])
    return MapTag(name, bands, replace(verdict, findings=findings))


def gather(result: core.Result, name: str, progress: Progress) -> Raster:
    """A whole map in memory."""
    maps = map_set(result, name)
    grid = maps.grid
    bands = maps.bands[name]
    remedy = "Use predict_to_file(), or predict fewer species at a time."
    size = len(bands) * grid.width * grid.height
    limits.require_at_most(size, limits.STUDY_VALUES, "values in memory", remedy)
    values = np.empty((len(bands), *grid.shape), np.float32)
    for block in maps.draw([name], progress):
        values[block.band, block.row : block.row + len(block.values)] = block.values
    return on_grid(values, grid, bands, tag=tag_of(result, name, progress))


def _chosen(what: str, name: str, names: Sequence[str]) -> str:
    if not names:
        raise InputError(f"This result has no {what}.")
    require_choice(f"The {what}", name or names[0], tuple(names))
    return name or names[0]
