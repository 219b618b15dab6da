"""The reports of the design check and of the choice of cell size."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..methods.joint.cross_validation import SizeChoice
from ..methods.joint.design import JointDesign
from ..methods.joint.design_review import Review
from ..methods.joint.identifiability import SPREAD_RATIO, WITHIN_SHARE, DesignCheck
from ..methods.joint.mesh_plan import kept_summary
from .figures import draw_cells, draw_key, draw_outline, draw_scale_bar, panels
from .page import Report
from .palette import EFFORT, LINES, log_scale

BOTELLA = (
    "Botella, C., Joly, A., Bonnet, P., Munoz, F. and Monestiez, P. (2021). Jointly estimating "
    "spatial sampling effort and habitat suitability for multiple species from opportunistic "
    "presence-only data. Methods in Ecology and Evolution 12, 933–945."
)


def design_report(review: Review) -> Report:
    """Whether effort and habitat can be told apart, guideline by guideline."""
    design = review.design
    check = review.check
    report = Report("Design check")
    report.section("The mesh", kept_summary(design.kept, design.record_share, design.area_share))
    report.figure(partial(_draw_mesh, design), "Records in each cell. Grey cells are dropped.", 4.6)
    report.section("Guidelines")
    add_rules(report, check)
    report.section(
        "Covariates and terms",
        f"The share within cells should be at least {WITHIN_SHARE:.0%}, and the records' sd at "
        f"least {SPREAD_RATIO:.2f} of the area's.",
    )
    shares = zip(design.terms.covariates, check.within_share)
    report.table(["Covariate", "Variance within cells (%)"], ((c.name, 100 * s) for c, s in shares))
    report.table(["Term", "Records' sd ÷ area's sd"], zip(design.terms.names, check.spread_ratio))
    report.methods(
        "We checked identifiability (Botella et al. 2021) with Effortmap, by the condition number "
        "of the cross-product of the design matrix, which held an indicator for each of "
        f"{design.kept.sum():,} cells and the centred terms, every column scaled to unit length. "
        f"It was {check.condition_number:.3g}, against a limit of one million.",
        [BOTELLA],
    )
    return report


def add_rules(report: Report, check: DesignCheck) -> None:
    """The table of guidelines."""
    rows = [
        (r.name, "✓" if r.met else "✗", r.finding if r.met else f"{r.finding} {r.remedy}")
        for r in check.rules
    ]
    report.table(["Guideline", "Met", "Finding"], rows)
    report.text(
        "Two more guidelines are yours to follow. Compare cell sizes with `choose_cell_size()`. "
        "And if a species is known not to respond to a covariate, drop that covariate for it: it "
        "then shows how effort follows the covariate, which takes bias out of all the others."
    )


def _draw_mesh(design: JointDesign, canvas: Any) -> None:
    binned = design.binned
    (axes,) = panels(canvas, 1)
    records = np.where(design.kept, binned.records, np.nan)
    drawn = draw_cells(axes, binned.mesh.polygons, records, log_scale(records), EFFORT)
    draw_key(canvas, drawn, axes, "Records")
    draw_outline(axes, binned.study.boundary)
    draw_scale_bar(axes)


def cell_size_summary(choice: SizeChoice) -> str:
    """The best size and its rivals, for the verdict."""
    scored = [row for row in choice.scores if not row.problem]
    best = next(row for row in scored if row.size == choice.best)
    summary = f"Cells of {best.size:g} km predict held-out records best."
    close = [f"{r.size:g}" for r in scored if r is not best and best.score - r.score <= 2 * r.se]
    if close:
        summary += f" The data cannot tell that size from {', '.join(close)} km."
    return f"{summary} It keeps {best.record_share:.0%} of the records."


def cell_size_report(choice: SizeChoice) -> Report:
    """How well each size predicted records that it had not seen."""
    best = next(row for row in choice.scores if row.size == choice.best)
    report = Report("Choice of cell size")
    report.section(
        "The sizes compared",
        f"Every size is scored on the same {choice.scored_records:,} records: those of the species "
        "and places that all sizes keep. The score says nothing of the ground that small cells "
        "drop, so weigh it against the share of records kept.",
    )
    caption = "Held-out log-likelihood per record, below the best, with 95% intervals."
    report.figure(partial(_draw_scores, choice, best.score), caption, 3)
    header = ["Size (km)", "Cells kept", "Records kept (%)", "Condition number", "Score", "Note"]
    report.table(
        header,
        (
            (
                r.size,
                r.cells,
                100 * r.record_share,
                r.condition_number,
                r.score - best.score,
                r.problem,
            )
            for r in choice.scores
        ),
    )
    report.methods(
        f"We chose the size of the effort cells by {choice.folds}-fold cross-validation (Botella "
        "et al. 2021) with Effortmap, scoring each size by the mean log-likelihood of held-out "
        "records over the area and the species that all sizes retained.",
        [BOTELLA],
    )
    return report


def _draw_scores(choice: SizeChoice, best: float, canvas: Any) -> None:
    (axes,) = panels(canvas, 1)
    sizes, scores, errors = np.array([(r.size, r.score, r.se) for r in choice.scores]).T
    axes.errorbar(sizes, scores - best, 1.96 * errors, fmt="o-", color=LINES[0])
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(sizes)
    axes.set_xticklabels([f"{size:g}" for size in sizes])
    axes.set_xlabel("Cell size (km)")
    axes.set_ylabel("Score")
