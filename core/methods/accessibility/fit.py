"""Fit each species under each form of thinning, and keep the best.

The forms are the three models of Sicacha-Parada et al. (2021), section 3.1: no thinning (their
naive model), the half-normal (VSE) and the spline (EVSE). `likelihood` states the model, and
`posterior` fits one species under one form.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ...arrays import Array, even_sample
from ...audit.residuals import Residuals
from ...data.access import Access
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import FitError, InputError
from ...findings import Finding
from ...parallel import spread
from ...progress import Progress
from .access_bias import AccessBias, compare_distances
from .design_checks import check_design, enough_records
from .diagnostics import check_correction, check_fit
from .distances import record_distances
from .effort import EffortRaster
from .estimates import AccessibilityEstimates, SpeciesFit
from .likelihood import Pattern
from .posterior import fit_form
from .quadrature import Discretisation, discretise
from .residuals import check_residuals
from .settings import AccessibilitySettings
from .thinning import BEST, FORMS, NONE

# A fit, or why there is none; and its warnings.
_Attempt = tuple[Union[SpeciesFit, FitError], list[Finding]]
# Stands among the forms for the fit that ignores both the distances and the rasters of effort.
_PLAIN = "uncorrected"


@dataclass(frozen=True, eq=False)
class AccessibilityFit:
    """The estimates that are saved, and what their maps and report need besides."""

    estimates: AccessibilityEstimates
    discretisation: Discretisation
    records: Located
    distances: Array  # (records, distances)
    compared: tuple[str, ...]  # the forms that were asked for
    alternatives: tuple[Mapping[str, SpeciesFit], ...]  # each species' fits, by form
    plain: tuple[SpeciesFit | None, ...]  # its fit with no correction, unless that failed
    residuals: tuple[Residuals, ...]

    def comparison(self) -> list[tuple[str, SpeciesFit, bool]]:
        """The species, the fit, and whether it was chosen, for each form that was asked for."""
        return [
            (name, fit, fit is chosen)
            for name, chosen, fits in zip(
                self.estimates.species, self.estimates.fits, self.alternatives
            )
            for fit in fits.values()
            if fit.form in self.compared
        ]

    def bias(self, species: int, distance: int) -> AccessBias:
        """One species' distances against the area's."""
        quadrature = self.discretisation.quadrature
        name = self.discretisation.access[distance].name
        at_records = self.distances[self.records.species == species, distance]
        return compare_distances(
            name, at_records, quadrature.distances[:, distance], quadrature.weight
        )


def fit_accessibility(
    study: Study,
    records: Records,
    access: Sequence[Access],
    settings: AccessibilitySettings,
    progress: Progress,
    effort: Sequence[EffortRaster] = (),
) -> AccessibilityFit:
    """Fit each species' records as a Poisson process of intensity λ q (equation 4).

    log λ is a regression on the study's covariates plus a Matérn field, and q is the thinning by
    the distances in `access`, times the effect of the rasters of `effort`. Of the forms that
    `settings` ask for, each species keeps the one with the highest marginal likelihood. A species
    that cannot be fitted is counted as left out.
    """
    compared = _compared_forms(settings.form, access, progress)
    access = _named_apart(access)
    located = enough_records(study.locate(records, progress), progress)
    distances = record_distances(study, access, located, progress.part(0, 0.02))
    discretisation = discretise(study, access, settings, progress.part(0.02, 0.15), located, effort)
    check_design(discretisation, located, distances, progress)
    # The fit without thinning shows what the correction changes, and whether it is needed at all.
    forms = [form for form in FORMS if form in compared or form == NONE]
    forms += [_PLAIN] if effort else []
    patterns = [
        _pattern(discretisation, located, distances, s) for s in range(len(located.species_names))
    ]
    attempts = _attempt_all(discretisation, patterns, forms, settings.seed, progress.part(0.15, 1))

    kept = np.zeros(len(patterns), bool)
    chosen = []
    alternatives = []
    plain = []
    residuals = []
    for index, name in enumerate(located.species_names):
        best = _choose(name, attempts[index], compared, len(patterns) == 1, progress)
        if best is not None:
            kept[index] = True
            chosen.append(best)
            fits = _successful(attempts[index])
            plain.append(fits.pop(_PLAIN, None) if effort else fits.get(NONE))
            alternatives.append(fits)
            check_fit(name, best, fits, discretisation, patterns[index], progress)
            residuals.append(check_residuals(name, best, discretisation, patterns[index], progress))
    if not chosen:
        raise FitError("No species could be fitted. The warnings above say why.")
    check_correction(compared, chosen, discretisation, progress)

    distances = distances[kept[located.species]]
    located = located.of_species(kept)
    twins = [fit for fit in plain if fit is not None]
    has_twins = (compared != (NONE,) or bool(effort)) and len(twins) == len(chosen)
    estimates = _estimates(discretisation, located.species_names, chosen, twins * has_twins)
    return AccessibilityFit(
        estimates,
        discretisation,
        located,
        distances,
        compared,
        tuple(alternatives),
        tuple(plain),
        tuple(residuals),
    )


def _estimates(
    discretisation: Discretisation,
    species: tuple[str, ...],
    fits: Sequence[SpeciesFit],
    plain_fits: Sequence[SpeciesFit],
) -> AccessibilityEstimates:
    study = discretisation.study
    pixels = study.pixels[even_sample(study.area.ravel()[study.pixels], 3000)]
    return AccessibilityEstimates(
        species=species,
        terms=discretisation.terms,
        frame=study.frame,
        mesh=discretisation.mesh,
        mesh_km=discretisation.mesh_km,
        prior=discretisation.prior,
        fits=tuple(fits),
        plain_fits=tuple(plain_fits),
        sample=(study.at(pixels), study.km(pixels)),
    )


def _compared_forms(form: str, access: Sequence[Access], progress: Progress) -> tuple[str, ...]:
    if access:
        return FORMS[1:] if form == BEST else (form,)
    if form not in (BEST, NONE):
        raise InputError(
            f"The {form} thinning needs a distance. Give `roads` or `distance`, or set `form` to "
            "none."
        )
    return (NONE,)


def _named_apart(access: Sequence[Access]) -> list[Access]:
    """Number the layers that share a name, since terms are named after their layers."""
    names = [one.name for one in access]
    return [
        replace(one, name=f"{one.name} {index + 1}") if names.count(one.name) > 1 else one
        for index, one in enumerate(access)
    ]


def _pattern(
    discretisation: Discretisation, records: Located, distances: Array, species: int
) -> Pattern:
    is_species = records.species == species
    return Pattern.of(
        discretisation, records.pixel[is_species], records.km[is_species], distances[is_species]
    )


def _attempt_all(
    discretisation: Discretisation,
    patterns: Sequence[Pattern],
    forms: Sequence[str],
    seed: int,
    progress: Progress,
) -> list[dict[str, _Attempt]]:
    """Each species' attempts, by form. They are independent, so they may run in parallel."""
    jobs = [(pattern, form) for pattern in patterns for form in forms]
    attempts = iter(list(spread(partial(_attempt, discretisation, seed), jobs, progress)))
    return [{form: next(attempts) for form in forms} for _ in patterns]


def _successful(attempts: Mapping[str, _Attempt]) -> dict[str, SpeciesFit]:
    return {form: fit for form, (fit, _) in attempts.items() if isinstance(fit, SpeciesFit)}


def _attempt(
    discretisation: Discretisation, seed: int, job: tuple[Pattern, str], progress: Progress
) -> _Attempt:
    pattern, form = job
    if form == _PLAIN:
        pattern = replace(pattern, sites=discretisation.habitat_only(pattern.sites))
        discretisation = discretisation.without_effort()
        form = NONE
    progress = progress.quiet()
    try:
        return fit_form(discretisation, pattern, form, seed, progress), progress.findings
    except FitError as error:
        return error, []


def _choose(
    name: str,
    attempts: Mapping[str, _Attempt],
    compared: Sequence[str],
    is_only_species: bool,
    progress: Progress,
) -> SpeciesFit | None:
    """The fit with the highest evidence. One failure does not cost the user the other fits."""
    outcomes = {form: outcome for form, (outcome, _) in attempts.items()}
    fits = [fit for form in compared if isinstance(fit := outcomes[form], SpeciesFit)]
    for form, outcome in outcomes.items():
        if isinstance(outcome, FitError):
            if is_only_species and not fits and form in compared:
                raise outcome
            progress.warn(
                f"{name}: the fit with the form '{form}' failed, so the comparison lacks it.",
                remedy=str(outcome),
                code="failed_fit",
                species=[name],
            )
    if not fits:
        progress.leave_out("species", 1, f"no fit for {name} converged")
        return None
    best = max(fits, key=lambda fit: fit.criteria.log_evidence)
    for finding in attempts[best.form][1]:
        progress.warn(
            f"{name}: {finding.cause}",
            remedy=finding.remedy,
            code=finding.code,
            level=finding.level,
            species=[name],
        )
    if len(fits) > 1:
        progress.note(f"{name}: the form of thinning with the highest evidence is '{best.form}'.")
    return best
