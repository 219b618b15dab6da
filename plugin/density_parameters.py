"""The parameters that the fits of effort and density share."""

from __future__ import annotations

from typing import Any

from ..core.methods.counts.fit import BOUND, BOUND_RANGE
from ..core.numerics.mcmc.sampler import Sampling
from . import compat
from .framework import parameters as p
from .framework.inputs import Inputs


def cells(help: str) -> p.Parameter:
    """CELLS."""
    return p.features("CELLS", "Cells", help, compat.POLYGONS)


def sampling_parameters() -> list[p.Parameter]:
    """BOUND, DRAWS, CHAINS, EXTENSIONS and SEED."""
    usual = Sampling()
    bound = (
        "The log of the map may depart this far from its overall level, so that unvisited cells "
        "cannot explode. 6 allows a factor of 403 either way."
    )
    draws = "Kept from all chains together. More give steadier intervals, and take longer."
    chains = "Runs from different starts. Their agreement is the test of convergence."
    extensions = "A run that has not converged is repeated at twice the length, up to so often."
    return p.advanced(
        p.number("BOUND", "Bound on the spatial field", bound, BOUND, *BOUND_RANGE),
        p.number("DRAWS", "Posterior draws", draws, usual.draws, 20, 100_000, whole=True),
        p.number("CHAINS", "Chains", chains, usual.chains, 2, 16, whole=True),
        p.number("EXTENSIONS", "Extensions", extensions, usual.extensions, 0, 6, whole=True),
        p.seed(),
    )


def read_sampling(inputs: Inputs) -> Sampling:
    """What `sampling_parameters` declared, but for the bound."""
    return Sampling(*map(inputs.integer, ("CHAINS", "DRAWS", "EXTENSIONS", "SEED")))


def convergence_results() -> list[Any]:
    """MIN_ESS, MAX_RHAT and CONVERGED."""
    return [
        p.number_result("MIN_ESS", "Least effective sample size"),
        p.number_result("MAX_RHAT", "Highest R-hat"),
        p.boolean_result("CONVERGED", "Converged"),
    ]


def density_model() -> p.Parameter:
    """MODEL."""
    return p.model_in("The model that Fit density saved.", label="Density model")
