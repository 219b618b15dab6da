"""Before any fit: can effort and habitat be told apart on this mesh?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...progress import Progress
from ...wording import quoted
from .design import JointDesign

CONDITION_LIMIT = 1e6
WITHIN_SHARE = 0.05
SPREAD_RATIO = 1 / 3
# "Several tens", in the paper's words.
RECORDS_PER_CELL = 30
RECORDS_PER_TERM = 30
# Up to half of the species may fall short of that, as long as each has more than this.
FEWEST_PER_TERM = 15
# Past this, rounding decides the smallest eigenvalue.
_SINGULAR = 1e16


@dataclass(frozen=True)
class Rule:
    """One guideline, what was found, and what to do about it if it is not met."""

    name: str
    code: str  # of the finding that it raises
    met: bool
    finding: str
    remedy: str = ""
    species: tuple[str, ...] = ()  # those that fall short, if it is not the whole design


@dataclass(frozen=True)
class DesignCheck:
    """How well a design can tell effort from habitat."""

    condition_number: float
    at_fault: tuple[str, ...]  # the covariates behind the condition number
    within_share: Array  # (covariates,): the share of the variance that lies within cells
    spread_ratio: Array  # (terms,): the sd over the records, divided by that over the area
    weak: tuple[str, ...]  # the covariates that vary too little within cells
    rules: tuple[Rule, ...]

    @property
    def identifiable(self) -> bool:
        """Whether the model can be fitted at all."""
        return self.condition_number < CONDITION_LIMIT

    @property
    def passes(self) -> bool:
        """Whether it also has enough variation within cells to be fitted well."""
        return self.identifiable and not self.weak

    def refusal(self) -> str:
        """Why a design that is not identifiable is not."""
        cause = (
            "hardly varies within cells, so its effect cannot be told from effort"
            if len(self.at_fault) == 1
            else "hardly vary within cells, or vary there only together, so their effects "
            "cannot be told from effort"
        )
        return (
            f"The design is not identifiable (condition number {self.condition_number:.2g}, limit "
            f"{CONDITION_LIMIT:.0e}): {quoted(self.at_fault)} {cause}."
        )


def check_design(design: JointDesign, progress: Progress) -> DesignCheck:
    """The condition number, the guidelines of the paper's section 4.1, and our own rule."""
    terms = design.terms
    points = design.points
    columns = terms.matrix(design.values)
    progress.check()
    # A term that some species goes without is pinned down by that species.
    in_all_species = np.asarray(design.used[:, 1:].all(axis=0))
    number, loading = condition_number(columns[:, in_all_species], points.weight, points.cell)
    progress.check()
    at_fault = {
        t.covariate for t, size in zip(terms.take(in_all_species).terms, loading) if size > 0.2
    }
    names = [covariate.name for covariate in terms.covariates]
    within, total = _variances(columns, points.weight, points.cell)
    basic = np.array([term.kind in ("linear", "class") for term in terms.terms])
    basic_terms = [terms.of_covariate(index) & basic for index in range(len(names))]
    share = np.array([within[rows].sum() / total[rows].sum() for rows in basic_terms])
    weak = tuple(
        n
        for n, s, rows in zip(names, share, basic_terms)
        if s < WITHIN_SHARE and in_all_species[rows].any()
    )
    progress.check()
    spread = np.sqrt(_record_variances(design) / np.maximum(total, 1e-300))
    rules = (
        _within_rule(weak, dict(zip(names, share))),
        _cell_rule(design),
        _term_rule(design),
        _spread_rule(design, spread),
        _common_species_rule(design),
        _kept_rule(design),
    )
    return DesignCheck(
        number, tuple(names[i] for i in sorted(at_fault)), share, spread, weak, rules
    )


def condition_number(columns: Array, weight: Array, cell: Array) -> tuple[float, Array]:
    """The condition number of XᵀWX, and each column's loading (columns,) on its worst direction.

    X holds every cell's indicator and `columns` (points, columns), each scaled to unit length. W is
    `weight` (points,). Botella et al. (2021, section 2.2.2) give the reason: effort can mimic what
    is constant in cells. The indicators' block is the identity, so all but twice as many
    eigenvalues as there are columns are 1, and need not be computed.
    """
    width = columns.shape[1]
    if not width:
        return 1.0, np.zeros(0)
    unit = columns / np.sqrt(np.maximum(weight @ columns**2, 1e-300))
    sums = np.column_stack([np.bincount(cell, weight * column) for column in unit.T])
    coupling = np.linalg.qr(sums / np.sqrt(np.bincount(cell, weight))[:, None])[1]
    gram = np.block(
        [[np.eye(len(coupling)), coupling], [coupling.T, (unit * weight[:, None]).T @ unit]]
    )
    values, vectors = np.linalg.eigh(gram)
    worst = values <= max(values[0], values[-1] / CONDITION_LIMIT)
    loading = np.abs(vectors[-width:, worst]).max(axis=1)
    return float(values[-1] / max(values[0], values[-1] / _SINGULAR)), loading / loading.max()


def _variances(columns: Array, weight: Array, cell: Array) -> tuple[Array, Array]:
    """Each column's variance within cells, and in all."""
    area = np.bincount(cell, weight)
    means = np.column_stack([np.bincount(cell, weight * c) / area for c in columns.T])
    within = np.average((columns - means[cell]) ** 2, axis=0, weights=weight)
    between = np.average((means - area @ means / area.sum()) ** 2, axis=0, weights=area)
    return within, within + between


def _record_variances(design: JointDesign) -> Array:
    pixels, position = np.unique(design.tally.pixel, return_inverse=True)
    columns = design.terms.matrix(design.binned.study.at(pixels))
    counts = np.bincount(position, design.tally.count)
    return np.asarray(counts @ (columns - counts @ columns / counts.sum()) ** 2 / counts.sum())


def _within_rule(weak: tuple[str, ...], share: dict[str, float]) -> Rule:
    name = f"At least {WITHIN_SHARE:.0%} of each covariate's variance lies within cells"
    code = "weak_design"
    if not weak:
        lowest = min(share, key=share.__getitem__)
        return Rule(name, code, True, f"The lowest share is {share[lowest]:.0%}, for '{lowest}'.")
    listed = ", ".join(f"'{covariate}' ({share[covariate]:.1%})" for covariate in weak)
    return Rule(
        name,
        code,
        False,
        f"Little of the variance of {listed} lies within cells, so what all species share in "
        "their response to it is hard to tell from effort.",
        "Use larger cells, or drop it for a species that is known not to respond to it.",
    )


def _cell_rule(design: JointDesign) -> Rule:
    records = design.tally.by_cell(int(design.kept.sum()))
    name = "Several tens of records in each cell"
    if len(records) == 1:
        finding = "There is only one kept cell, so effort is even and nothing is corrected."
        return Rule(name, "uncorrected", False, finding, "Use smaller cells. Their size is in km.")
    thin = int((records < RECORDS_PER_CELL).sum())
    finding = (
        f"{thin:,} of the {len(records):,} kept cells hold fewer than {RECORDS_PER_CELL} records "
        f"of the fitted species. The median is {np.median(records):,.0f}."
    )
    met = thin <= len(records) / 10
    return Rule(name, "thin_cells", met, finding, "Use larger cells.")


def _term_rule(design: JointDesign) -> Rule:
    name = "Several tens of records for each term of each species"
    code = "few_records"
    per_term = design.tally.by_species() / np.maximum(design.used[:, 1:].sum(axis=1), 1e-9)
    is_short = per_term < RECORDS_PER_TERM
    short = [design.tally.names[index] for index in np.flatnonzero(is_short)]
    if not short:
        return Rule(
            name, code, True, f"Every species has at least {RECORDS_PER_TERM} for each term."
        )
    return Rule(
        name,
        code,
        bool(is_short.mean() <= 0.5 and per_term.min() > FEWEST_PER_TERM),
        f"{len(short):,} of {len(per_term):,} species have fewer than {RECORDS_PER_TERM} records "
        f"for each term, and their maps are less sure: {quoted(short)}.",
        "Use fewer covariates or a penalty, or `map_species()`, which suits rare species.",
        tuple(short),
    )


def _spread_rule(design: JointDesign, spread: Array) -> Rule:
    name = "The records' sd of each term is at least a third of the area's"
    code = "extrapolation"
    narrow = [design.terms.names[i] for i in np.flatnonzero(spread < SPREAD_RATIO)]
    if not narrow:
        lowest = design.terms.names[int(np.argmin(spread))]
        return Rule(name, code, True, f"The lowest ratio is {spread.min():.2f}, for '{lowest}'.")
    return Rule(
        name,
        code,
        False,
        f"The records cover little of the range of {quoted(narrow)}: their sd is as low as "
        f"{spread.min():.2f} of the area's. The maps extrapolate over the rest.",
        "Narrow the study area, or take logarithms of a skewed covariate.",
    )


def _common_species_rule(design: JointDesign) -> Rule:
    tally = design.tally
    cells = int(design.kept.sum())
    pairs = np.unique(tally.species * cells + tally.cell)
    spread = np.bincount(pairs // cells, minlength=len(tally.names)) / cells
    widest = int(np.argmax(spread))
    finding = (
        f"The most widespread species, '{tally.names[widest]}', has "
        f"{tally.by_species()[widest]:,} records, in {spread[widest]:.0%} of the kept cells."
    )
    code = "no_common_species"
    if len(tally.names) == 1:
        code = "one_species"
        finding = "With one species, effort and the species' own pattern are hard to tell apart."
    met = bool(spread[widest] >= 0.5) and len(tally.names) > 1
    remedy = "Add common species that the same people record."
    return Rule("Some species are common and widespread", code, met, finding, remedy)


def _kept_rule(design: JointDesign) -> Rule:
    finding = f"The kept cells hold {design.record_share:.0%} of the records."
    remedy = "Use larger cells, or the adaptive mesh."
    met = design.record_share >= 0.5
    return Rule("Most of the records are kept", "thin_cells", met, finding, remedy)
