"""Data whose truth is known: the example, and virtual species on the user's rasters."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.io.staging import Staging
from ..core.simulation.settings import ExampleSettings, SimulationSettings
from ..core.workflows.example_data import EXAMPLE_DATA
from ..core.workflows.simulate import SIMULATE
from .arguments import run_tool
from .docstrings import documented
from .layers import TableLike
from .raster import RastersLike
from .result import Result
from .run import PathLike


@documented(EXAMPLE_DATA.declarations)
def example_data(folder: PathLike, *, seed: int = ExampleSettings.seed) -> dict[str, Any]:
    """Write an invented island, 30,000 records of twelve species on it, and their true densities.

    Parameters
    ----------
    folder : path
        Where the files go. An earlier example there is replaced.

    Returns
    -------
    dict
        Each file's path by name, such as "records", "study_area", "roads", "atlas" or "elevation".
        "covariates" is a list of the four habitat rasters.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> [path.name for path in files["covariates"]]
    ['elevation.tif', 'temperature.tif', 'rainfall.tif', 'land_cover.tif']
    """
    with Staging() as staging:
        result, _ = run_tool(EXAMPLE_DATA, {"seed": seed}, folder=Path(folder), stage=staging.path)
        staging.commit()
    return dict(result.values)


@documented(SIMULATE.declarations)
def simulate(
    covariates: RastersLike,
    *,
    categorical: str | Sequence[str] = (),
    continuous: str | Sequence[str] = (),
    study_area: TableLike = None,
    species_count: int = SimulationSettings.species_count,
    record_count: int = SimulationSettings.record_count,
    bias: float = SimulationSettings.bias,
    effort_surface: RastersLike = None,
    seed: int = SimulationSettings.seed,
) -> Result:
    """Make virtual species on your own rasters, and records of them under a known, uneven effort.

    Use it to test a design: fit the records as you would your own, and compare with the truth.

    Parameters
    ----------

    Returns
    -------
    Result
        With the tables "records" and "true niches", and the maps "true density" and "true effort",
        which have a mean of 1.

    Examples
    --------
    >>> import effortmap as em
    >>> files = em.example_data("island")
    >>> truth = em.simulate(files["elevation"], species_count=5, record_count=3000)
    >>> len(truth.table("records"))
    3000
    """
    return Result(*run_tool(SIMULATE, locals()))
