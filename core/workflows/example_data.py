"""The example: an invented island, its records and the truth behind them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..data.inputs import Inputs
from ..data.result import Result
from ..io.example_files import write_example
from ..progress import Progress
from ..simulation.example import make_example
from ..simulation.settings import ExampleSettings
from .shared.tool import Tool


@dataclass(frozen=True)
class ExampleInputs(Inputs):
    """Where the files go. `stage` says where to write each until the front end commits them."""

    folder: Path = Path()
    stage: Callable[[Path], Path] = Path


def example_data(inputs: ExampleInputs, settings: ExampleSettings, progress: Progress) -> Result:
    """Gives each file's path under its stem, and "covariates": the four habitat rasters."""
    paths: dict[str, Any] = {}

    def path_for(name: str) -> Path:
        paths[Path(name).stem] = inputs.folder / name
        return inputs.stage(inputs.folder / name)

    example = make_example(settings.seed, progress.part(0, 0.5))
    write_example(example, path_for, progress)
    covariates = [paths[covariate.name] for covariate in example.landscape.study.covariates]
    return Result(progress, values={**paths, "covariates": covariates})


EXAMPLE_DATA = Tool(example_data, ExampleInputs, ExampleSettings)
