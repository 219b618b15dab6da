"""The report of a model's scores."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy.stats import t as student

from ..assess.evaluation import OTHER_SPECIES, SCORES, Evaluation
from ..assess.score_findings import is_thin
from ..data.standing import NEAR_CHANCE
from ..wording import quoted
from .figures import panels
from .page import Report
from .palette import LINES

_TITLES = {"auc": "AUC", "boyce": "Boyce index", "tss": "TSS", "deviance": "Deviance"}
_HIRZEL = (
    "Hirzel, A. H., Le Lay, G., Helfer, V., Randin, C. and Guisan, A. (2006). Evaluating the "
    "ability of habitat suitability models to predict species presences. Ecological Modelling "
    "199, 142–152."
)


def evaluation_report(evaluation: Evaluation) -> Report:
    """The scores, and what the correction bought."""
    report = Report("How good are the maps?")
    report.section(
        "Corrected beside uncorrected",
        "AUC is 0.5 for a useless map and 1 for a perfect one. Boyce and TSS are 0 and 1. "
        "Lower deviance is better. TSS is at the best threshold for these points, and deviance at "
        "the best overall level, so both flatter a little.",
    )
    if not evaluation.surveyed:
        report.text(
            "Held-out records carry the same bias as the rest. These scores show whether a map "
            "tells its species from what else is recorded there. They cannot show an error that "
            "all species share: only independent surveys can. Nor can they show whether the "
            "correction helps, since each background assumes the answer."
        )
    if np.isfinite(evaluation.mean("auc", False)):
        caption = "Each dot is a species. Above the line is a gain, except for deviance."
        report.figure(partial(_draw, evaluation), caption, 2.7)
    means = [
        (_TITLES[name], evaluation.mean(name), evaluation.mean(name, False)) for name in SCORES
    ]
    report.table(["Mean score", "Corrected", "Uncorrected"], means)
    report.section("Each species", "The uncorrected model's score follows each score, in brackets.")
    header = ["Species", "Presences", "Absences" if evaluation.surveyed else "Background"]
    rows = (
        [r.species, r.presences, r.others, *(_pair(r.corrected, r.uncorrected, n) for n in SCORES)]
        for r in evaluation.species
    )
    report.table([*header, *_TITLES.values()], rows)
    report.methods(
        f"We scored the maps with Effortmap by {evaluation.method}. We give the area under the ROC "
        "curve, the continuous Boyce index (Hirzel et al. 2006), the greatest true skill statistic "
        "and the mean binomial deviance, each beside that of the same model with no correction.",
        [_HIRZEL],
    )
    return report


def _pair(corrected: Any, uncorrected: Any, name: str) -> str:
    with_correction, without = (getattr(scores, name) for scores in (corrected, uncorrected))
    text = "" if np.isnan(with_correction) else f"{with_correction:.2f}"
    return text if np.isnan(without) else f"{text} ({without:.2f})"


def evaluation_summary(evaluation: Evaluation) -> str:
    """The mean scores, and what the correction bought, for the verdict."""
    verdict = (
        f"The mean AUC of {len(evaluation.species):,} species is {evaluation.mean('auc'):.3f}, by "
        f"{evaluation.method}."
    )
    gains = evaluation.column("auc") - evaluation.column("auc", False)
    gains = gains[np.isfinite(gains)]
    if len(gains):
        verdict += f" Without the correction it is {evaluation.mean('auc', False):.3f}."
    if any(row.against == OTHER_SPECIES for row in evaluation.species) and len(gains):
        verdict += " This test favours the corrected map, so it cannot show that correcting helps."
    elif len(gains) > 2:
        margin = student.ppf(0.975, len(gains) - 1) * gains.std(ddof=1) / np.sqrt(len(gains))
        verdict += (
            f" The correction changed AUC by {gains.mean():+.3f} ± {margin:.3f} (95%), and raised "
            f"it for {(gains > 0).sum()} species."
        )
    if poor := [row.species for row in evaluation.species if row.corrected.auc <= NEAR_CHANCE]:
        verdict += f" The AUC is near chance for {quoted(poor)}: a poor map, or a generalist."
    thin = [row.species for row in evaluation.species if is_thin(row)]
    if thin:
        verdict += f" With under ten presences or absences, {quoted(thin)} cannot be judged."
    return verdict


def _draw(evaluation: Evaluation, canvas: Any) -> None:
    for axes, name in zip(panels(canvas, len(SCORES), 4), SCORES):
        both = np.array([evaluation.column(name, False), evaluation.column(name)])
        axes.scatter(*both, s=14, color=LINES[0], alpha=0.7, linewidths=0)
        if np.isfinite(both).any():
            axes.plot(*[[np.nanmin(both), np.nanmax(both)]] * 2, color="#888888", lw=0.8)
        axes.set_title(_TITLES[name], fontsize=9)
        axes.set_xlabel("Uncorrected", fontsize=8)
    canvas.axes[0].set_ylabel("Corrected", fontsize=8)
