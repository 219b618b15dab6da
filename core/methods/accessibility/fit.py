"""Fit each species under each form of thinning, and keep the best."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Union

import numpy as np

from ...arrays import Array, even_sample
from ...data.access import Access
from ...data.records import Located, Records
from ...data.study import Study
from ...errors import FitError, InputError
from ...findings import Finding
from ...parallel import spread
from ...progress import Progress
from .access_bias import AccessBias, compare_distances
from .diagnostics import check_correction, check_design, check_fit, enough_records
from .distances import record_distances
from .estimates import AccessibilityEstimates, SpeciesFit
from .likelihood import Pattern
from .posterior import fit_form
from .quadrature import Discretisation, discretise
from .settings import AccessibilitySettings
from .thinning import BEST, FORMS, NONE

# A fit, or why there is none; and its warnings.
_Attempt = tuple[Union[SpeciesFit, FitError], list[Finding]]


@dataclass(frozen=True, eq=False)
class AccessibilityFit:
    """The model that is saved, and what its maps and report need besides."""

    model: AccessibilityEstimates
    layout: Discretisation
    records: Located
    distances: Array  # (records, distances)
    compared: tuple[str, ...]  # the forms that were asked for
    alternatives: tuple[Mapping[str, SpeciesFit], ...]  # each species' fits, by form

    def comparison(self) -> list[tuple[str, SpeciesFit, bool]]:
        """The species, the fit, and whether it was chosen, for each form that was asked for."""
        return [
            (name, fit, fit is chosen)
            for name, chosen, fits in zip(self.model.species, self.model.fits, self.alternatives)
            for fit in fits.values()
            if fit.form in self.compared
        ]

    def bias(self, species: int, distance: int) -> AccessBias:
        """One species' distances against the area's."""
        ground, name = self.layout.ground, self.layout.access[distance].name
        own = self.distances[self.records.species == species, distance]
        return compare_distances(name, own, ground.distances[:, distance], ground.weight)


def fit_accessibility(
    study: Study,
    records: Records,
    access: Sequence[Access],
    settings: AccessibilitySettings,
    progress: Progress,
) -> AccessibilityFit:
    """A log-Gaussian Cox process for each species, thinned by the distances in `access`."""
    compared, access = _compared_forms(settings.form, access, progress), _named_apart(access)
    located = enough_records(study.locate(records, progress), progress)
    distances = record_distances(study, access, located, progress.part(0, 0.02))
    layout = discretise(study, access, settings, progress.part(0.02, 0.15), located.values)
    check_design(layout, located, distances, progress)
    # The fit without thinning shows what the correction changes, and whether it is needed at all.
    forms = [form for form in FORMS if form in compared or form == NONE]
    patterns = [_pattern(layout, located, distances, s) for s in range(len(located.species_names))]
    jobs = [(pattern, form) for pattern in patterns for form in forms]
    attempts = iter(
        list(spread(partial(_attempt, layout, settings.seed), jobs, progress.part(0.15, 1)))
    )

    kept, alternatives, chosen = np.zeros(len(patterns), bool), [], []
    for index, (name, pattern) in enumerate(zip(located.species_names, patterns)):
        own: dict[str, _Attempt] = {form: next(attempts) for form in forms}
        best = _choose(name, own, compared, len(patterns) == 1, progress)
        if best is not None:
            kept[index] = True
            chosen.append(best)
            alternatives.append({f: a for f, (a, _) in own.items() if isinstance(a, SpeciesFit)})
            check_fit(name, best, alternatives[-1], layout, pattern, progress)
    if not chosen:
        raise FitError("No species could be fitted. The warnings above say why.")
    check_correction(compared, chosen, layout, progress)
    distances, located = distances[kept[located.species]], located.of_species(kept)
    shared = (layout.terms, study.frame, layout.mesh, layout.mesh_km, layout.prior)
    has_plain = compared != (NONE,) and all(NONE in fits for fits in alternatives)
    plain = tuple(fits[NONE] for fits in alternatives) if has_plain else ()
    pixels = study.pixels[even_sample(study.area.ravel()[study.pixels], 3000)]
    sample = study.at(pixels), study.km(pixels)
    model = AccessibilityEstimates(located.species_names, *shared, tuple(chosen), plain, sample)
    return AccessibilityFit(model, layout, located, distances, compared, tuple(alternatives))


def _compared_forms(form: str, access: Sequence[Access], progress: Progress) -> tuple[str, ...]:
    if access:
        return FORMS[1:] if form == BEST else (form,)
    if form not in (BEST, NONE):
        raise InputError(
            f"The {form} thinning needs a distance. Give roads or a distance raster, or set the "
            "form of thinning to none."
        )
    return (NONE,)


def _named_apart(access: Sequence[Access]) -> list[Access]:
    """Terms are named after their layers, and two layers may share a name."""
    names = [one.name for one in access]
    return [
        replace(one, name=f"{one.name} {index + 1}") if names.count(one.name) > 1 else one
        for index, one in enumerate(access)
    ]


def _pattern(layout: Discretisation, records: Located, distances: Array, species: int) -> Pattern:
    own = records.species == species
    return Pattern(layout.record_sites(records.values[own], records.km[own]), distances[own])


def _attempt(
    layout: Discretisation, seed: int, job: tuple[Pattern, str], progress: Progress
) -> _Attempt:
    progress = progress.quiet()
    try:
        return fit_form(layout, *job, seed, progress), progress.findings
    except FitError as error:
        return error, []


def _choose(
    name: str,
    attempts: Mapping[str, _Attempt],
    compared: Sequence[str],
    alone: bool,
    progress: Progress,
) -> SpeciesFit | None:
    """The fit with the highest evidence. One failure does not cost the user the other fits."""
    outcomes = {form: outcome for form, (outcome, _) in attempts.items()}
    fits = [fit for form in compared if isinstance(fit := outcomes[form], SpeciesFit)]
    for form, outcome in outcomes.items():
        if isinstance(outcome, FitError):
            if alone and not fits and form in compared:
                raise outcome
            progress.warn(f"{name}: the fit with the form '{form}' failed. {outcome}")
    if not fits:
        progress.leave_out("species", 1, f"no fit for {name} converged")
        return None
    best = max(fits, key=lambda fit: fit.criteria.log_evidence)
    for finding in attempts[best.form][1]:
        progress.warn(f"{name}: {finding.text}", code=finding.code, species=[name])
    if len(fits) > 1:
        progress.note(f"{name}: the form of thinning with the highest evidence is '{best.form}'.")
    return best
