"""Counts in cells: effort, then density, then hotspots and abundance."""

from __future__ import annotations

from collections.abc import Sequence

from ..core.methods.counts.settings import (
    AbundanceSettings,
    DensitySettings,
    EffortSettings,
    HexagonSettings,
    HotspotSettings,
)
from ..core.workflows.abundance import ABUNDANCE
from ..core.workflows.count_hexagons import COUNT_HEXAGONS
from ..core.workflows.fit_density import FIT_DENSITY
from ..core.workflows.fit_effort import FIT_EFFORT
from ..core.workflows.hotspots import HOTSPOTS
from .arguments import run_tool
from .docstrings import REPORT, documented
from .layers import USUAL_SPECIES_FIELD, TableLike, as_layer, optional_species_field
from .model import Model
from .raster import RastersLike
from .result import MainTable, Result, reported
from .run import PathLike
from .table import Table


@documented(COUNT_HEXAGONS.declarations)
def count_hexagons(
    records: TableLike,
    *,
    species_field: str = USUAL_SPECIES_FIELD,
    observer_field: str = "",
    date_field: str = "",
    count_field: str = "",
    study_area: TableLike = None,
    cell_size: float | None = HexagonSettings.cell_size,
) -> Table:
    """Count visits, and each species' animals, in hexagons of equal area.

    A visit is one observer on one day in a cell, whatever was seen. Give the records of all
    species together, and then run `fit_effort` and `fit_density`.

    Parameters
    ----------

    Returns
    -------
    Table
        Hexagons with the column "visits" and a column for each species. A cell with nothing on
        record holds NaN. The table's `result.cell_size` is the width that was used. Read its
        `verdict`, which the text columns "verdict" and "reasons" carry on to the fits.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.count_hexagons(files["records"], observer_field="observer", date_field="date")
    >>> cells.save("hexagons.gpkg")
    """
    arguments = dict(locals())
    layer = as_layer(records)
    field = optional_species_field(layer, species_field)
    outcome = run_tool(COUNT_HEXAGONS, arguments, records=layer, species_field=field)
    return MainTable(Result(*outcome))


@documented(FIT_EFFORT.declarations)
def fit_effort(
    cells: TableLike,
    count_field: str = "visits",
    *,
    buffer: int = EffortSettings.buffer,
    bound: float = EffortSettings.bound,
    draws: int = EffortSettings.draws,
    chains: int = EffortSettings.chains,
    extensions: int = EffortSettings.extensions,
    seed: int = EffortSettings.seed,
) -> Model:
    """Smooth the visits to each cell into a map of effort, for `fit_density`.

    Visits are Poisson, and the log of their mean is a level plus a conditional autoregressive
    field. An unvisited cell near a visited one is missing; one further away is a zero.

    Parameters
    ----------

    Returns
    -------
    Model
        Read its `verdict` first. Its table "cells" has the expected visits with 95% intervals, and
        "coefficients" the field's parameters. It also has `converged`, `min_ess` and `max_rhat`.

    References
    ----------
    Ver Hoef, J. M., Johnson, D., Angliss, R. and Higham, M. (2021). Species density models from
    opportunistic citizen science data. Methods in Ecology and Evolution 12, 1911–1925.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.count_hexagons(files["records"], observer_field="observer", cell_size=30)
    >>> quick = {"draws": 100, "extensions": 0}  # too few for real work
    >>> effort = em.fit_effort(cells, **quick)
    >>> effort.table("cells").save("effort.gpkg")
    """
    return Model(*run_tool(FIT_EFFORT, locals()))


@documented(FIT_DENSITY.declarations)
def fit_density(
    cells: TableLike,
    count_fields: str | Sequence[str],
    effort_model: Model | PathLike,
    *,
    covariates: RastersLike = None,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    covariate_fields: str | Sequence[str] = (),
    terms: str = DensitySettings.terms,
    distribution: str = DensitySettings.distribution,
    threshold: float = DensitySettings.threshold,
    bound: float = DensitySettings.bound,
    draws: int = DensitySettings.draws,
    chains: int = DensitySettings.chains,
    extensions: int = DensitySettings.extensions,
    seed: int = DensitySettings.seed,
) -> Model:
    """Map the animals that one visit can expect to see in each cell.

    A cell's count has the mean effort × exp(β · x + z), where z is a conditional autoregressive
    field. The intervals include the uncertainty in effort. Covariates are optional.

    Parameters
    ----------

    Returns
    -------
    Model
        Read its `verdict` first. Its table "cells" has every cell once for each species, with
        animals per visit and a 95% interval. It also has the table "coefficients", `converged`,
        `min_ess` and `max_rhat`. Give it to `hotspots` or `abundance`.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.count_hexagons(files["records"], observer_field="observer", cell_size=30)
    >>> quick = {"draws": 100, "extensions": 0}  # too few for real work
    >>> effort = em.fit_effort(cells, **quick)
    >>> density = em.fit_density(cells, "Island deer", effort, **quick)
    >>> density.species
    ('Island deer',)
    """
    return Model(*run_tool(FIT_DENSITY, locals()))


@documented(HOTSPOTS.declarations, REPORT)
def hotspots(
    model: Model | PathLike,
    *,
    species: str = HotspotSettings.species,
    neighbours: int | None = HotspotSettings.neighbours,
    radius: float | None = HotspotSettings.radius,
    top_share: float = HotspotSettings.top_share,
    significance: float = HotspotSettings.significance,
    report: PathLike | None = None,
) -> Table:
    """Find the cells whose smoothed density is both among the highest and well known.

    Parameters
    ----------

    Returns
    -------
    Table
        Every cell once for each species, with "hotspot" and the "probability" of being in the top
        share. The table has a `verdict`, and `result.table("patches")` joins touching hotspots.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.count_hexagons(files["records"], observer_field="observer", cell_size=30)
    >>> quick = {"draws": 100, "extensions": 0}  # too few for real work
    >>> effort = em.fit_effort(cells, **quick)
    >>> density = em.fit_density(cells, "Island deer", effort, **quick)
    >>> places = em.hotspots(density, neighbours=1)
    >>> places.result.table("patches").save("patches.gpkg")
    """
    return MainTable(reported(Result(*run_tool(HOTSPOTS, locals())), report))


@documented(ABUNDANCE.declarations, REPORT)
def abundance(
    model: Model | PathLike,
    total: float,
    zones: TableLike,
    *,
    total_se: float = 0.0,
    study_area: TableLike = None,
    species: str = AbundanceSettings.species,
    name_field: str = "",
    seed: int = AbundanceSettings.seed,
    report: PathLike | None = None,
) -> Table:
    """Share a known number of animals among the cells by their density, and add up each zone.

    Parameters
    ----------

    Returns
    -------
    Table
        The zones with their own columns, and their animals with a 95% interval. The table has a
        `verdict`, and `result.table("cells")` gives the animals in each cell.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> cells = em.count_hexagons(files["records"], observer_field="observer", cell_size=30)
    >>> quick = {"draws": 100, "extensions": 0}  # too few for real work
    >>> effort = em.fit_effort(cells, **quick)
    >>> density = em.fit_density(cells, "Island deer", effort, **quick)
    >>> animals = em.abundance(density, 5000, files["reserves"], study_area=files["study_area"])
    >>> len(animals["median"])
    3
    """
    return MainTable(reported(Result(*run_tool(ABUNDANCE, locals())), report))
