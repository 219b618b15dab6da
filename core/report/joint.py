"""The report of a joint fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..audit.residuals import Residuals
from ..data.model import SurfaceModel
from ..data.study import Study
from ..methods.joint.estimates import Effort, JointEstimates
from ..methods.joint.fit import JointFit
from ..methods.joint.identifiability import CONDITION_LIMIT
from ..methods.joint.mesh_plan import kept_summary
from ..methods.joint.residuals import EXPECTATION
from ..methods.joint.surfaces import SharedEffortSurfaces
from ..numerics.penalties import NO_PENALTY
from .design import BOTELLA, add_rules
from .figures import draw_cells, draw_key, draw_outline, draw_scale_bar, panels
from .page import Report
from .palette import EFFORT, UNCERTAINTY, figure, log_scale
from .residuals import add_residuals
from .responses import add_responses
from .species_maps import add_species_maps

# A report stays small enough to open and to send.
MOST_SPECIES = 36
MOST_CURVES = 120


def joint_report(fit: JointFit, residuals: Sequence[Residuals]) -> Report:
    """The verdict, effort, the species, and the figures behind them."""
    model = fit.model
    design = fit.design
    report = Report("Effort and species: the joint model")
    add_effort(report, model.effort, design.binned.study.boundary)
    report.text(kept_summary(design.kept, design.record_share, design.area_share))
    add_species(report, model, design.binned.study)
    add_residuals(report, residuals, design.binned.study.boundary, expectation=EXPECTATION)
    _add_niches(report, model)
    report.section(
        "Coefficients",
        "In each covariate's own units. An intercept is the log of records per km² at an effort "
        "of 1. 'Per sd' is for the covariate centred and divided by its sd.",
    )
    report.coefficients(model.coefficients())
    report.section(
        "Can effort and habitat be told apart?",
        f"The condition number is {figure(fit.check.condition_number)} before the fit and "
        f"{figure(model.condition_number)} after it. Both should be under {CONDITION_LIMIT:,.0f}.",
    )
    add_rules(report, fit.check)
    report.methods(_methods(model), [BOTELLA])
    return report


def joint_summary(fit: JointFit) -> str:
    """What the fit found, for its verdict."""
    model = fit.model
    low, high = np.exp(np.nanquantile(model.effort.log_effort, [0.05, 0.95]))
    return (
        f"{len(model.species):,} species were mapped from {model.records.sum():,} records, with "
        f"effort estimated in {model.effort.kept.sum():,} cells. People recorded about "
        f"{figure(high / low, 2)} times as intensely in the busiest cells as in the quietest, and "
        "the maps allow for that. They cannot allow for a preference inside cells, such as for "
        "roadsides or low ground: `map_species()` can."
    )


def add_effort(report: Report, effort: Effort, boundary: Any, title: str = "") -> None:
    """The effort map, beside its uncertainty."""
    report.section(title or "Where people looked")
    caption = (
        "Effort in each cell, relative to a typical cell, and the factor by which it may be wrong "
        "(95% interval)."
    )
    if not effort.kept.all():
        caption += " Grey cells hold too few records, and took no part."
    report.figure(partial(_draw_effort, effort, boundary), caption, 4.4)


def _draw_effort(effort: Effort, boundary: Any, canvas: Any) -> None:
    relative = np.exp(effort.log_effort)
    maps: list[tuple[Any, Sequence[str], str]] = [(relative, EFFORT, "Effort (× typical)")]
    if np.isfinite(effort.log_effort_se).any():
        maps.append((effort.interval()[1] / relative, UNCERTAINTY, "Uncertainty (× or ÷)"))
    for axes, (values, ramp, label) in zip(panels(canvas, len(maps)), maps):
        draw_key(
            canvas, draw_cells(axes, effort.cells, values, log_scale(values), ramp), axes, label
        )
        draw_outline(axes, boundary)
        draw_scale_bar(axes)


def add_species(report: Report, model: SharedEffortSurfaces, study: Study | None) -> None:
    """The commonest species' maps and responses, and a table of all unless they have a standing."""
    most = min(MOST_SPECIES, max(MOST_CURVES // len(model.terms.covariates), 6))
    shown = sorted(map(int, np.argsort(-model.records, kind="stable")[:most]))
    report.section("The species")
    if len(shown) < len(model.species):
        report.text(f"The figures show the {len(shown)} commonest. The tables hold them all.")
    if study is not None:
        add_species_maps(report, model, study, shown)
    if not model.standing:
        _add_species_table(report, model)
    report.section(
        "Responses",
        "Each curve holds the other covariates at their means over the species' records.",
    )
    add_responses(report, model, shown)


def _add_species_table(report: Report, model: SharedEffortSurfaces) -> None:
    report.text(
        "'Uncertainty' is the factor by which a species' map may be wrong (95% interval) at a "
        "typical place for it. 'Clustering' is 1 where records scatter as the model expects."
    )
    header = ["Species", "Records", "Uncertainty (× or ÷)", "Clustering"]
    report.table(header, zip(model.species, model.records, _uncertainty(model), model.clustering))


def _uncertainty(model: SurfaceModel) -> Sequence[float]:
    """From the error one sd from the species' own mean: its size at that mean is near zero."""
    errors = []
    for index in range(len(model.species)):
        quantities = np.array([not covariate.categorical for covariate in model.terms.covariates])
        steps = np.diag(model.terms.sd * quantities)
        places = model.terms.clamp(model.typical_values(index) + np.vstack([steps, -steps]) / 2)
        errors.append(np.sqrt(np.mean(model.log_density_se(places, None, [index]) ** 2)))
    return list(np.exp(np.minimum(1.96 * np.array(errors), 50)))


def _add_niches(report: Report, model: JointEstimates) -> None:
    rows = [
        (n.species, n.covariate, n.optimum, n.optimum_se, n.tolerance, n.tolerance_se)
        for n in model.niches()
        if n.within_range
    ]
    if rows:
        report.section(
            "Optimum and tolerance",
            "For each bell-shaped response that peaks inside the range of its covariate. The "
            "tolerance is the bell's sd: density is 61% of its peak that far from the optimum.",
        )
        header = [
            "Species",
            "Covariate",
            "Optimum",
            "Standard error",
            "Tolerance",
            "Standard error",
        ]
        report.table(header, rows)


def _methods(model: JointEstimates) -> str:
    settings = model.settings
    effort = model.effort
    size = f" ({settings.cell_shape}, {settings.cell_size:g} km)" if settings.cell_size else ""
    penalty = "maximum likelihood"
    if settings.penalty != NO_PENALTY:
        penalty = (
            f"penalised likelihood ({settings.penalty}, strength {settings.penalty_strength:.3g})"
        )
    errors = "a sandwich estimator over cells" if settings.robust else "the Fisher information"
    return (
        f"We modelled {model.records.sum():,} records of {len(model.species):,} species as a "
        "marked Poisson process whose intensity is the product of each species' density and a "
        "sampling effort that all species share (Botella et al. 2021). Effort was even in each of "
        f"{effort.kept.sum():,} cells{size} that held at least {settings.min_records} records. Log "
        f"density had {settings.terms} terms in "
        f"{', '.join(covariate.name for covariate in model.terms.covariates)}. The model was "
        f"fitted by {penalty} with Effortmap, with standard errors from {errors}."
    )
