"""The report on a fit of effort or of density."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..audit.residuals import Residuals
from ..methods.counts.model import EFFORT, CountModel, Surface
from ..methods.counts.settings import NEGATIVE_BINOMIAL
from ..methods.counts.summary import Summary, summarise
from ..numerics.mcmc.sampler import ENOUGH_ESS, HIGHEST_RHAT, NEAR_BOUND
from ..progress import Progress
from . import palette
from .cell_maps import VEHTARI, VER_HOEF, add_class_map, add_map
from .figures import panels
from .page import Report
from .residuals import add_residuals

_STATUS_COLOURS = ("#2673a8", "#f2ad72", "#d9d9d9")
_FACTORS = palette.Scale((1.5, 2, 3, 5, 10, 20, 50), "times the median")


def surface_look(model: CountModel, medians: Array) -> tuple[palette.Scale, Sequence[str]]:
    """The scale and the ramp of a map of medians."""
    if model.quantity == EFFORT:
        return palette.log_scale(medians, "visits"), palette.EFFORT
    return palette.log_scale(medians, "per visit"), palette.DENSITY


def counts_summary(model: CountModel) -> str:
    """How the sampling went, for the verdict."""
    if model.convergence_warnings():
        return "The sampling has not converged, so these maps may be wrong."
    return (
        f"The sampling converged. For every parameter and 99% of the {len(model.cells):,} "
        f"cells, the effective sample size is at least {model.min_ess:,.0f} and R-hat is at "
        f"most {model.max_rhat:.3f}."
    )


def counts_report(model: CountModel, fits: Sequence[Residuals], progress: Progress) -> Report:
    """The maps, the estimates, the convergence and the residuals of each surface."""
    report = Report("Effort" if model.quantity == EFFORT else f"Density of {model.names}")
    for surface in model.surfaces:
        summary = summarise(surface.posterior.log_rate, progress, logged=True)
        _add_maps(report, model, surface, summary)
        _add_estimates(report, model, surface)
    what = "visits" if model.quantity == EFFORT else "animals"
    expectation = "What is expected includes the spatial field, which follows the counts closely."
    if model.distribution == NEGATIVE_BINOMIAL:
        expectation += " Large counts vary more by chance, and so weigh less."
    add_residuals(report, fits, what=what, expectation=expectation)
    report.methods(_methods(model), [VER_HOEF, VEHTARI])
    return report


def _add_maps(report: Report, model: CountModel, surface: Surface, summary: Summary) -> None:
    cells = model.cells
    is_effort = model.quantity == EFFORT
    what = "visits to each cell" if is_effort else f"count of {surface.name} on one visit"
    report.section("Maps" if is_effort else f"Maps of {surface.name}")
    caption = f"The expected {what}: the posterior median."
    add_map(report, cells, summary.median, surface_look(model, summary.median), caption)
    caption = "Uncertainty: how far the top of the 95% interval lies above the median."
    add_map(report, cells, summary.upper / summary.median, (_FACTORS, palette.UNCERTAINTY), caption)
    caption = "What the fit was given. Missing cells are estimated from the cells around them."
    classes = list(zip(model.statuses, _STATUS_COLOURS))
    add_class_map(report, cells, surface.status, classes, caption)


def _add_estimates(report: Report, model: CountModel, surface: Surface) -> None:
    posterior = surface.posterior
    rows = model.coefficients_of(surface)
    checks = posterior.parameter_checks
    nodes = posterior.node_checks
    meaning = (
        "field_sd is how much the log of the map varies between neighbours, and rho how far its "
        "patterns reach."
    )
    if "dispersion" in posterior.hyperparameters:
        meaning += " The smaller the dispersion, the more the animals come in groups."
    suffix = "" if model.quantity == EFFORT else f" for {surface.name}"
    report.section(f"Estimates and convergence{suffix}", meaning)
    report.table(
        ["Term", "Estimate", "Lower 95%", "Upper 95%", "Effective sample size", "R-hat"],
        (
            [row.term, *(_shown(row.term, v) for v in (row.estimate, row.lower, row.upper)), *check]
            for row, *check in zip(rows, checks.ess.round().astype(int), map(_rhat, checks.rhat))
        ),
    )
    short = (nodes.ess < ENOUGH_ESS) | (nodes.rhat > HIGHEST_RHAT)
    report.text(
        f"{short.sum():,} of the {len(short):,} cells have an effective sample size under "
        f"{ENOUGH_ESS} or an R-hat over {HIGHEST_RHAT}; the fields 'ess' and 'rhat' show which. "
        f"In the average draw, {posterior.near_bound.sum():,.0f} cells lie within {NEAR_BOUND} of "
        f"the bound of ±{model.bound:g}."
    )
    caption = "The chains, draw by draw. They should overlap, and show no trend."
    report.figure(partial(_draw_chains, surface), caption, 2.2)


def _shown(term: str, value: float) -> float | str:
    """A value for the table. ρ gets five decimals, since it is often very near 1."""
    return f"{value:.5f}" if term == "rho" else value


def _rhat(value: float) -> str:
    return f"{value:.3f}"


def _draw_chains(surface: Surface, canvas: Any) -> None:
    posterior = surface.posterior
    traces = {**posterior.hyperparameters, "intercept": posterior.coefficients[:, 0]}
    for axes, (name, draws) in zip(panels(canvas, len(traces), 4), traces.items()):
        for index, chain in enumerate(np.split(draws, posterior.chains)):
            axes.plot(chain, color=palette.LINES[index % len(palette.LINES)], lw=0.4, alpha=0.8)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.set_title(name, fontsize=9)


def _methods(model: CountModel) -> str:
    posterior = model.surfaces[0].posterior
    field = f"a proper conditional autoregressive field, truncated at ±{model.bound:g}"
    if model.quantity == EFFORT:
        fitted = (
            f"Visits to {len(model.cells):,} cells were modelled as Poisson counts with {field} "
            f"(Ver Hoef et al. 2021). Unvisited cells within {model.buffer} ring(s) of a visited "
            "cell were treated as missing, and those beyond as zeros."
        )
    else:
        terms = f", the terms {', '.join(model.terms.names)}" if model.terms else ""
        fitted = (
            f"Counts in {len(model.cells):,} cells were modelled as {model.distribution}, with an "
            f"offset for log effort{terms} and {field} (Ver Hoef et al. 2021). Each draw was "
            "conditioned on another draw from the posterior of effort, which the counts did not "
            "update. A cell with no sighting was a zero if it was visited or its mean effort "
            f"exceeded {model.threshold:g}, and was otherwise missing."
        )
    return (
        f"{fitted} Effortmap drew {len(posterior.log_rate):,} samples in {posterior.chains} Markov "
        f"chains. Over all parameters and 99% of cells, the least effective sample size was "
        f"{model.min_ess:,.0f} and the highest rank-normalised R-hat {model.max_rhat:.3f} "
        "(Vehtari et al. 2021)."
    )
