"""The report of Map species."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..assess.interpretation import importance
from ..audit.residuals import Residuals
from ..data.standing import standing_summary
from ..data.study import Study
from ..methods.joint.residuals import EXPECTATION
from ..methods.mapspecies.estimates import MapSpeciesEstimates
from ..methods.mapspecies.held_out import FOLDS
from ..methods.mapspecies.quadrature import ON_SITES
from ..progress import Progress
from .design import BOTELLA
from .joint import add_effort, add_species
from .page import Report
from .residuals import add_residuals
from .standing import add_standing

PHILLIPS = (
    "Phillips, S. J., Dudík, M., Elith, J., Graham, C. H., Lehmann, A., Leathwick, J. and Ferrier, "
    "S. (2009). Sample selection bias and presence-only distribution models: implications for "
    "background and pseudo-absence data. Ecological Applications 19, 181–197."
)


def mapspecies_report(
    model: MapSpeciesEstimates,
    study: Study | None,
    residuals: Sequence[Residuals],
    progress: Progress,
) -> Report:
    """Effort, the species and the covariates. With no `study`, as from fields, it has no maps."""
    report = Report("Species maps, corrected for effort")
    add_standing(report, model.standing)
    for shared in model.efforts:
        title = f"Where people looked for {shared.group}" if shared.group else ""
        add_effort(report, shared.effort, None if study is None else study.boundary, title)
    add_species(report, model, study)
    outline = None if study is None else study.boundary
    add_residuals(report, residuals, outline, expectation=EXPECTATION)
    report.section(
        "Which covariates matter",
        "Permutation importance: each covariate's share, in percent, of the AUC that is lost when "
        "it is shuffled. Covariates that go together share the credit.",
    )
    shares = importance(model, range(len(model.species)), progress).round().astype(int)
    header = ["Species", *(covariate.name for covariate in model.terms.covariates)]
    report.table(header, ([name, *row] for name, row in zip(model.species, shares)))
    report.methods(_methods(model), [BOTELLA, PHILLIPS])
    return report


def mapspecies_summary(model: MapSpeciesEstimates) -> str:
    """What the fit found, for its verdict."""
    verdict = (
        f"{len(model.species):,} species were mapped from {model.records.sum():,} records. The "
        "records of all species together show where people looked, and each map shows where its "
        "species turns up more than that explains."
    )
    return f"{verdict} {standing_summary(model.standing)}".strip()


def _methods(model: MapSpeciesEstimates) -> str:
    groups = len(set(model.groups))
    spatial = ", and a Matérn spatial term" if model.location_frame() is not None else ""
    tested = ""
    if any(np.isfinite(one.auc) for one in model.standing):
        tested = (
            f" We tested each map by {FOLDS}-fold cross-validation on spatial blocks, as the AUC "
            "of its species' records against those of the rest of its group."
        )
    return (
        f"We modelled {model.records.sum():,} records of {len(model.species):,} species with "
        "Effortmap, as a marked Poisson process whose sampling effort was shared by "
        f"{'all species' if groups == 1 else f'the species of each of {groups} groups'} (Botella "
        f"et al. 2021). Within each effort cell, {ON_SITES:.0%} of effort followed the records of "
        "those species, as in a target-group background (Phillips et al. 2009), and the rest was "
        "even. Log density had piecewise-linear or class terms in "
        f"{', '.join(covariate.name for covariate in model.terms.covariates)}, a smooth "
        f"interaction of the continuous ones{spatial}. Coefficients had a Gaussian prior, whose "
        "covariance was learnt from the other species. We give the posterior mode, with intervals "
        f"from the Laplace approximation given effort.{tested}"
    )
