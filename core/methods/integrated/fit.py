"""Fitting the integrated model: sources and a study area in, `IntegratedEstimates` out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...data.model import Coefficient, coefficient_rows
from ...data.study import Study
from ...data.terms import Terms
from ...numerics.lasso_path import Penalty, solve
from ...numerics.penalties import NO_PENALTY
from ...progress import Progress
from . import design as designs
from .bias_curve import with_bends
from .blocks import make_blocks
from .design import IntegratedDesign, combined_loss, joined
from .diagnostics import (
    diagnose_fit,
    diagnose_flattening,
    diagnose_map,
    diagnose_precision,
    state_effort,
)
from .estimates import IntegratedEstimates, RadiusProfile, SourceFit, SurveyFit
from .ground_search import find_grounds
from .interaction_radius import profile_radius
from .likelihood import Combined, Part
from .maps import expected_records
from .misfit import diagnose_residuals
from .occupancy import OccupancyLoss, log_chances
from .penalty_selection import ChosenFit, choose_fit
from .residuals import FitResiduals, fit_residuals
from .settings import IntegratedSettings
from .sources import Source, Survey
from .variance import covariance


def fit_integrated(
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey] = (),
    settings: IntegratedSettings | None = None,
    progress: Progress | None = None,
) -> IntegratedEstimates:
    """Fit one response to the habitat, β, that all the sources and surveys share.

    It maximises equation 1 of Renner et al. (2019, section 2.1), with a weight for each source:

        Σᵢ wᵢ ℓᵢ(αᵢ, β) − penalty(α, β)

    αᵢ is what source i has to itself: an intercept, and bias and interaction, or detection. The
    map is exp(β₀ + β · habitat), free of every αᵢ. `study` holds the covariates of the habitat and
    of bias alike. The result's `estimate` (1 + terms,) is β₀ and β, for the standardised terms.
    """
    settings = settings or IntegratedSettings()
    return _fit(study, sources, surveys, settings, progress or Progress())[0]


def fit_with_residuals(
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey],
    settings: IntegratedSettings,
    progress: Progress,
) -> tuple[IntegratedEstimates, FitResiduals]:
    """As `fit_integrated`, and tested against the data, which a refit has no need of."""
    model, design, residuals = _fit(study, sources, surveys, settings, progress.part(0, 0.85))
    diagnose_residuals(design, residuals, progress.part(0.85, 1))
    return model, residuals


def _fit(
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey],
    settings: IntegratedSettings,
    progress: Progress,
) -> tuple[IntegratedEstimates, IntegratedDesign, FitResiduals]:
    species = settings.species or "species"

    design = designs.make_design(study, sources, surveys, settings, progress)
    design = _with_effort(design, settings, progress.part(0, 0.15))
    state_effort(design, settings, progress)
    radii_share = 0.5 if any(source.choose_radius for source in sources) else 0.15
    design, profiles = _with_radii(design, progress.part(0.15, radii_share))
    combined = combined_loss(design, progress)
    designs.require_identifiable(combined)

    radius = max((source.radius for source in design.sources), default=0.0)
    blocks = make_blocks(combined, study.total_area, radius)
    chosen = choose_fit(combined, settings, blocks, progress.part(radii_share, 0.9))
    penalised = settings.penalty != NO_PENALTY
    variance, method = covariance(combined, chosen.x, blocks, penalised, radius > 0, progress)
    diagnose_fit(combined, chosen, progress)

    estimate, estimate_covariance = _density_terms(design, chosen.x, variance)
    independent = _independent(design, combined, chosen, progress)
    expected = _expected(design, *independent, progress.part(0.9, 1))
    residuals = fit_residuals(design, *independent)
    uncorrected, uncorrected_covariance = _uncorrected(design, combined, chosen, progress)
    model = IntegratedEstimates(
        species=(species,),
        terms=design.habitat,
        estimate=estimate,
        covariance=estimate_covariance,
        table=_table(combined, bool(surveys), chosen.x, variance, species),
        sources=tuple(
            _source_fit(source, part, profile, chosen.x)
            for source, part, profile in zip(design.sources, combined.parts, profiles)
        ),
        surveys=tuple(_survey_fit(part, chosen.x) for part in combined.parts[len(sources) :]),
        penalty=settings.penalty,
        path=chosen.path,
        log_likelihood=-chosen.loss,
        variance_method=method,
        expected=expected,
        uncorrected_estimate=uncorrected,
        uncorrected_covariance=uncorrected_covariance,
    )
    diagnose_map(design, model, progress)
    diagnose_precision(design, model, progress)
    return model, design, residuals


def _with_effort(
    design: IntegratedDesign, settings: IntegratedSettings, progress: Progress
) -> IntegratedDesign:
    """The design with each source's ground, and the bends in its bias."""
    design = with_bends(design, settings.bias_shape, progress.part(0, 0.3))
    if not settings.find_grounds:
        return design
    found = find_grounds(design, progress.part(0.3, 0.7))
    if found is design:
        return design
    # A ground can hide a bend, or make a false one.
    return with_bends(found, settings.bias_shape, progress.part(0.7, 1))


def _with_radii(
    design: IntegratedDesign, progress: Progress
) -> tuple[IntegratedDesign, list[RadiusProfile | None]]:
    """The design with every radius settled, and the profile of each that had to be chosen."""
    count = len(design.sources)
    sources = []
    profiles = []
    for index, source in enumerate(design.sources):
        stage = progress.part(index / count, (index + 1) / count)
        profile = profile_radius(design, source, stage) if source.choose_radius else None
        sources.append(source if profile is None else replace(source, radius=profile.best))
        profiles.append(profile)
    return replace(design, sources=tuple(sources)), profiles


def _density_terms(design: IntegratedDesign, x: Array, variance: Array) -> tuple[Array, Array]:
    """The intercept and terms of log density (1 + terms,), and their covariance."""
    size = len(design.habitat)
    if design.surveys:
        # The surveys' intercept follows the habitat's terms in `x`, and is moved to the front.
        order = np.roll(np.arange(size + 1), 1)
        return x[order], variance[np.ix_(order, order)]
    # Records alone say nothing of abundance, so the map is made to add up to their number.
    count = sum(len(source.records) for source in design.sources)
    values = designs.term_values(design.study, design.habitat, design.points.pixel)
    columns = design.habitat.matrix(values)
    log_relative = columns @ x[:size]
    expected = design.points.weight * np.exp(log_relative - log_relative.max())
    intercept = np.log(count / expected.sum()) - log_relative.max()
    # The delta method, plus the Poisson variance of the log of that number.
    jacobian = np.vstack([-expected @ columns / expected.sum(), np.eye(size)])
    propagated = jacobian @ variance[:size, :size] @ jacobian.T
    propagated[0, 0] += 1 / count
    return np.append(intercept, x[:size]), propagated


def _table(
    combined: Combined, has_surveys: bool, x: Array, variance: Array, species: str
) -> tuple[Coefficient, ...]:
    """The shared coefficients, then each source's and each survey's own."""

    def rows(terms: Terms, slots: Array, source: str) -> list[Coefficient]:
        return coefficient_rows(terms, x[slots], variance[np.ix_(slots, slots)], species, source)

    habitat = combined.habitat
    shared = len(combined.habitat) + 1
    # The last part is a survey if there is any, and only then is its intercept shared.
    table = rows(habitat, combined.parts[-1].slots[:shared], "")[0 if has_surveys else 1 :]
    for part in combined.parts:
        if not isinstance(part.loss, OccupancyLoss):
            source_rows = rows(joined(habitat, part.terms), part.slots, part.name)
            table += [source_rows[0], *source_rows[shared:]]
        elif len(part.slots) > shared:
            table += rows(part.terms, part.slots[shared:], designs.detection_label(part.name))
    return tuple(table)


def _bias_terms(source: Source, part: Part) -> Terms:
    """A part's own terms without the interaction."""
    terms = part.terms
    count = len(terms.covariates) - bool(source.radius)
    spreads = (values[:count] for values in (terms.mean, terms.sd, terms.low, terms.high))
    kept = tuple(term for term in terms.terms if term.covariate < count)
    return Terms(terms.covariates[:count], kept, *spreads)


def _source_fit(source: Source, part: Part, profile: RadiusProfile | None, x: Array) -> SourceFit:
    bias = _bias_terms(source, part)
    estimate = x[part.slots[len(part.slots) - len(part.terms) :]][: len(bias)]
    count = len(source.records)
    return SourceFit(
        source.name, count, source.weight, bias, estimate, source.radius, profile, source.ground
    )


def _survey_fit(part: Part, x: Array) -> SurveyFit:
    loss = part.loss
    link = ""
    detection = 1.0
    assert isinstance(loss, OccupancyLoss)  # nosec B101  # narrows a type
    if loss.visits.size:
        link = loss.detection_link
        predictor = loss.visits @ x[part.slots[loss.sites.shape[1] :]]
        detection = float(np.exp(log_chances(predictor, link)[0][0]).mean())
    return SurveyFit(
        part.name,
        sites=len(loss.sites),
        visits=len(loss.site),
        detected_sites=loss.detections,
        weight=part.weight,
        site_area=float(np.median(np.exp(loss.offset))),
        link=link,
        detection=detection,
    )


def _fit_without_interaction(
    design: IntegratedDesign,
    combined: Combined,
    chosen: ChosenFit,
    progress: Progress,
    *,
    keep_bias: bool,
) -> tuple[Combined, Array]:
    """The fit under the same penalty without interaction, and perhaps without bias."""
    plain = (replace(s, radius=0.0, bias=s.bias if keep_bias else ()) for s in design.sources)
    simpler = combined_loss(replace(design, sources=tuple(plain)), progress)
    slots = [combined.labels.index(label) for label in simpler.labels]
    penalty = Penalty(chosen.penalty.lasso[slots], chosen.penalty.ridge[slots])
    return simpler, solve(simpler, penalty, simpler.start, progress.check).x


def _independent(
    design: IntegratedDesign, combined: Combined, chosen: ChosenFit, progress: Progress
) -> tuple[Combined, Array]:
    """The loss and the estimates, were each source's records independent."""
    if not any(source.radius for source in design.sources):
        return combined, chosen.x
    simpler, x = _fit_without_interaction(design, combined, chosen, progress, keep_bias=True)
    diagnose_flattening(design, chosen.x, x, progress)
    return simpler, x


def _expected(design: IntegratedDesign, combined: Combined, x: Array, progress: Progress) -> Study:
    """Each source's intensity, from a fit without interaction."""
    trends = {
        part.name: (joined(design.habitat, part.terms), x[part.slots], source.ground)
        for source, part in zip(design.sources, combined.parts)
    }
    return expected_records(design.study, trends, progress)


def _uncorrected(
    design: IntegratedDesign, combined: Combined, chosen: ChosenFit, progress: Progress
) -> tuple[Array | None, Array | None]:
    """What the density's terms would be if every source had looked evenly."""
    if not any(source.bias or source.radius for source in design.sources):
        return None, None
    simpler, x = _fit_without_interaction(design, combined, chosen, progress, keep_bias=False)
    blocks = make_blocks(simpler, design.study.total_area, 0)
    penalised = chosen.path is not None
    variance, _ = covariance(simpler, x, blocks, penalised, False, progress.quiet())
    return _density_terms(design, x, variance)
