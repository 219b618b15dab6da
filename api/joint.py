"""Effort and many species together, and the choice of its mesh."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.methods.joint.settings import CellSizeSettings, JointSettings, MeshSettings
from ..core.workflows.check_design import CHECK_DESIGN
from ..core.workflows.choose_cell_size import CHOOSE_CELL_SIZE
from ..core.workflows.design_mesh import DESIGN_MESH
from ..core.workflows.fit_joint import FIT_JOINT, Chunks
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import USUAL_SPECIES_FIELD, TableLike, as_layer
from .model import Model
from .raster import RastersLike
from .result import MainTable, Result, reported
from .run import PathLike, listed
from .table import Table


@documented(FIT_JOINT.declarations)
def fit_joint(
    records: TableLike,
    covariates: RastersLike,
    *,
    species_field: str = USUAL_SPECIES_FIELD,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    mesh: TableLike = None,
    cell_size: float | None = JointSettings.cell_size,
    cell_shape: str | None = JointSettings.cell_shape,
    min_records: int = JointSettings.min_records,
    min_species_records: int = JointSettings.min_species_records,
    terms: str = JointSettings.terms,
    drop_terms: Mapping[str, str | Sequence[str]] | None = None,
    penalty: str = JointSettings.penalty,
    penalty_strength: float | None = JointSettings.penalty_strength,
    robust: bool = JointSettings.robust,
    points_per_cell: int | None = JointSettings.points_per_cell,
    keep_stacked: bool = False,
) -> Model:
    """Estimate effort in each cell of a mesh, and each species' response without it.

    The records of species s are a Poisson process whose intensity at a place z is

        effort(cell of z) × exp(αₛ + βₛ · x(z)),

    where x holds the terms of the covariates. Use it for thousands of records of several species
    that the same people record. Effort is taken to be even inside a cell: if people keep to roads
    or valleys inside cells, or most species are rare, use `map_species`.

    Parameters
    ----------
    records : path, Table or data frame, or an iterator or list of them
        One point for each sighting, in any CRS and any vector format, or with longitude and
        latitude columns. Other coordinates need `read_table(source, x=..., y=..., crs=...)`.
        Several tables are read once as chunks, of which only counts are kept; they need a
        `cell_size` or a `mesh`.

    Returns
    -------
    Model
        Read its `verdict` first. `map(name)` gives "density" (a band for each species, with a mean
        of 1), "standard error", "suitability" or "uncorrected". `table(name)` gives "coefficients"
        (in the covariates' units, with 95% intervals), "effort" (cells, relative to a typical
        one), "niches" (optimum and tolerance) or "importance". It also has `condition_number`,
        `report`, `save` and `predict`.

    Raises
    ------
    InputError
        If a table, a raster or a setting cannot be used.
    DesignError
        If the mesh cannot tell effort from habitat. The message suggests a cell size.

    See Also
    --------
    check_design : Try a mesh without a fit.
    choose_cell_size : Cross-validate the cell size.

    References
    ----------
    Botella, C., Joly, A., Bonnet, P., Munoz, F. and Monestiez, P. (2021). Jointly estimating
    spatial sampling effort and habitat suitability for multiple species from opportunistic
    presence-only data. Methods in Ecology and Evolution 12, 933–945.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> habitat = [files["elevation"], files["rainfall"]]
    >>> model = em.fit_joint(files["records"], habitat, cell_size=10)
    >>> model.map().save("density.tif")
    >>> model.table("effort").save("effort.gpkg")
    >>> model.table("coefficients")["term"][:3].tolist()
    ['intercept', 'elevation', 'elevation^2']
    >>> model.report("report.html")  # doctest: +SKIP
    """
    arguments = dict(locals())
    ready: dict[str, Any] = {"drop_terms": _term_rows(drop_terms)}
    if isinstance(records, (Iterator, list, tuple)):
        ready["records"] = Chunks(layer for layer in map(as_layer, records) if len(layer.table))
    return Model(*run_tool(FIT_JOINT, arguments, **ready))


@documented(CHECK_DESIGN.declarations, REPORT)
def check_design(
    records: TableLike,
    covariates: RastersLike,
    *,
    species_field: str = USUAL_SPECIES_FIELD,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    mesh: TableLike = None,
    cell_size: float | None = JointSettings.cell_size,
    cell_shape: str | None = JointSettings.cell_shape,
    min_records: int = JointSettings.min_records,
    min_species_records: int = JointSettings.min_species_records,
    terms: str = JointSettings.terms,
    drop_terms: Mapping[str, str | Sequence[str]] | None = None,
    penalty: str = JointSettings.penalty,
    penalty_strength: float | None = JointSettings.penalty_strength,
    robust: bool = JointSettings.robust,
    points_per_cell: int | None = JointSettings.points_per_cell,
    report: PathLike | None = None,
    keep_stacked: bool = False,
) -> Result:
    """Say, before any fit, whether effort and habitat can be told apart on a mesh.

    It takes the arguments of `fit_joint`, and names any covariate that is at fault.

    Parameters
    ----------

    Returns
    -------
    Result
        With its `verdict`, the `condition_number`, whether the design is `identifiable`, and a
        `suggested_cell_size` that passes if this one does not (or else None).

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> em.check_design(files["records"], files["elevation"], cell_size=10).identifiable
    True
    """
    outcome = run_tool(CHECK_DESIGN, locals(), drop_terms=_term_rows(drop_terms))
    return reported(Result(*outcome), report)


@documented(CHOOSE_CELL_SIZE.declarations, REPORT)
def choose_cell_size(
    records: TableLike,
    covariates: RastersLike,
    *,
    cell_sizes: Sequence[float] = CellSizeSettings.cell_sizes,
    species_field: str = USUAL_SPECIES_FIELD,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    mesh: TableLike = None,
    cell_size: float | None = JointSettings.cell_size,
    cell_shape: str | None = JointSettings.cell_shape,
    min_records: int = JointSettings.min_records,
    min_species_records: int = JointSettings.min_species_records,
    terms: str = JointSettings.terms,
    drop_terms: Mapping[str, str | Sequence[str]] | None = None,
    penalty: str = JointSettings.penalty,
    penalty_strength: float | None = JointSettings.penalty_strength,
    robust: bool = JointSettings.robust,
    points_per_cell: int | None = JointSettings.points_per_cell,
    folds: int = CellSizeSettings.folds,
    seed: int = CellSizeSettings.seed,
    report: PathLike | None = None,
    keep_stacked: bool = False,
) -> Table:
    """Fit the joint model at several cell sizes, and score each on records that were held out.

    A `mesh` only bounds the study area, and a `cell_size` is tried with the others.

    Parameters
    ----------

    Returns
    -------
    Table
        A row for each size, with its held-out `score`; `chosen` marks the best. The table's
        `verdict` says whether a size beyond those tried may do better.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> sizes = em.choose_cell_size(
    ...     files["records"], files["elevation"], cell_sizes=[10, 40], folds=2
    ... )
    >>> sizes["size"][sizes["chosen"]].tolist()
    [10]
    """
    outcome = run_tool(CHOOSE_CELL_SIZE, locals(), drop_terms=_term_rows(drop_terms))
    scores = MainTable(reported(Result(*outcome), report))
    given = np.asarray(listed(cell_sizes))
    if given.dtype.kind in "iu" and not (scores["size"] % 1).any():
        # Whole numbers stay whole, unless a `cell_size` with a fraction was tried beside them.
        scores.columns["size"] = scores["size"].astype(int)
    return scores


@documented(DESIGN_MESH.declarations)
def design_mesh(
    records: TableLike,
    *,
    study_area: TableLike = None,
    cell_size: float | None = MeshSettings.cell_size,
    cell_shape: str | None = MeshSettings.cell_shape,
    min_records: int = MeshSettings.min_records,
) -> Result:
    """Draw the cells inside which effort is taken to be even, to see or edit before `fit_joint`.

    Parameters
    ----------

    Returns
    -------
    Result
        Its table "mesh" has each cell's `records` and whether it is `kept`. It also has the
        `cell_size`, and the shares `records_kept` and `area_kept`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.design_mesh(files["records"], cell_size=20, cell_shape="hexagons").table()
    >>> model = em.fit_joint(files["records"], files["elevation"], mesh=cells)
    """
    return Result(*run_tool(DESIGN_MESH, locals()))


def _term_rows(drop_terms: Any) -> tuple[tuple[str, str], ...]:
    """A row for each species and term."""
    if not isinstance(drop_terms or {}, Mapping):
        raise InputError("`drop_terms` must be a dict, as in {'Red kite': ['elevation']}.")
    by_species = (drop_terms or {}).items()
    return tuple((species, term) for species, terms in by_species for term in listed(terms))
