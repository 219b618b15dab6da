"""Fitting the integrated model: sources and a study area in, an `IntegratedModel` out."""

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
from .blocks import make_blocks
from .design import IntegratedDesign, joined
from .diagnostics import judge_fit, judge_flattening, judge_map
from .estimates import IntegratedEstimates, RadiusProfile, SourceFit, SurveyFit
from .interaction_radius import profile_radius
from .likelihood import Combined, Part
from .maps import expected_records
from .occupancy import OccupancyLoss, log_chances
from .penalty_selection import Choice, choose_fit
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
    """One set of habitat coefficients, shared by all the sources and surveys."""
    settings, progress = settings or IntegratedSettings(), progress or Progress()
    species = settings.species or "species"
    design = designs.make_design(study, sources, surveys, settings, progress)
    ready = 0.5 if any(source.choose_radius for source in sources) else 0.05
    design, profiles = _with_radii(design, progress.part(0, ready))
    combined = combined_loss(design, progress)
    designs.require_identifiable(combined)
    radius = max((source.radius for source in design.sources), default=0.0)
    blocks = make_blocks(combined, study.total_area, radius)
    choice = choose_fit(combined, settings, blocks, progress.part(ready, 0.9))
    penalised = settings.penalty != NO_PENALTY
    variance, method = covariance(combined, choice.x, blocks, penalised, radius > 0, progress)
    judge_fit(combined, choice, progress)
    presence, occupancy = combined.parts[: len(sources)], combined.parts[len(sources) :]
    model = IntegratedEstimates(
        (species,),
        design.habitat,
        *_density_terms(design, choice.x, variance),
        _table(combined, bool(surveys), choice.x, variance, species),
        tuple(_source_fit(*own, choice.x) for own in zip(design.sources, presence, profiles)),
        tuple(_survey_fit(part, choice.x) for part in occupancy),
        settings.penalty,
        choice.path,
        -choice.loss,
        method,
        _expected(design, combined, choice, progress.part(0.9, 1)),
        *_uncorrected(design, combined, choice, progress),
    )
    judge_map(model, progress)
    return model


def combined_loss(design: IntegratedDesign, progress: Progress) -> Combined:
    """The loss of all the sources, then all the surveys."""
    parts = [designs.presence_part(design, source, progress) for source in design.sources]
    parts += [designs.survey_part(design, survey) for survey in design.surveys]
    return designs.combine(design.habitat, parts)


def _with_radii(
    design: IntegratedDesign, progress: Progress
) -> tuple[IntegratedDesign, list[RadiusProfile | None]]:
    count, sources, profiles = len(design.sources), [], []
    for index, source in enumerate(design.sources):
        stage = progress.part(index / count, (index + 1) / count)
        profile = profile_radius(design, source, stage) if source.choose_radius else None
        sources.append(source if profile is None else replace(source, radius=profile.best))
        profiles.append(profile)
    return replace(design, sources=tuple(sources)), profiles


def _density_terms(design: IntegratedDesign, x: Array, variance: Array) -> tuple[Array, Array]:
    """The intercept and terms of log density, and their covariance."""
    size = len(design.habitat)
    if design.surveys:
        order = np.roll(np.arange(size + 1), 1)
        return x[order], variance[np.ix_(order, order)]
    # Records alone say nothing of abundance, so the map is made to add up to their number.
    count = sum(len(source.records) for source in design.sources)
    values = designs.term_values(design.study, design.habitat, design.points.pixel)
    columns = design.habitat.matrix(values)
    logs = columns @ x[:size]
    mass = design.points.weight * np.exp(logs - logs.max())
    level = np.log(count / mass.sum()) - logs.max()
    change = np.vstack([-mass @ columns / mass.sum(), np.eye(size)])
    spread = change @ variance[:size, :size] @ change.T
    spread[0, 0] += 1 / count
    return np.append(level, x[:size]), spread


def _table(
    combined: Combined, surveyed: bool, x: Array, variance: Array, species: str
) -> tuple[Coefficient, ...]:
    def rows(terms: Terms, slots: Array, source: str) -> list[Coefficient]:
        return coefficient_rows(terms, x[slots], variance[np.ix_(slots, slots)], species, source)

    habitat, shared = combined.habitat, len(combined.habitat) + 1
    # The last part is a survey if there is any, and only then is its intercept shared.
    table = rows(habitat, combined.parts[-1].slots[:shared], "")[0 if surveyed else 1 :]
    for part in combined.parts:
        if not isinstance(part.loss, OccupancyLoss):
            own = rows(joined(habitat, part.terms), part.slots, part.name)
            table += [own[0], *own[shared:]]
        elif len(part.slots) > shared:
            table += rows(part.terms, part.slots[shared:], designs.detection_label(part.name))
    return tuple(table)


def _bias_terms(source: Source, part: Part) -> Terms:
    """A part's own terms without the interaction."""
    count, terms = len(source.bias), part.terms
    spreads = (values[:count] for values in (terms.mean, terms.sd, terms.low, terms.high))
    kept = tuple(term for term in terms.terms if term.covariate < count)
    return Terms(terms.covariates[:count], kept, *spreads)


def _source_fit(source: Source, part: Part, profile: RadiusProfile | None, x: Array) -> SourceFit:
    bias = _bias_terms(source, part)
    estimate = x[part.slots[len(part.slots) - len(part.terms) :]][: len(bias)]
    count = len(source.records)
    return SourceFit(source.name, count, source.weight, bias, estimate, source.radius, profile)


def _survey_fit(part: Part, x: Array) -> SurveyFit:
    loss, link, detection = part.loss, "", 1.0
    assert isinstance(loss, OccupancyLoss)  # nosec B101  # narrows a type
    if loss.visits.size:
        link, predictor = loss.detection_link, loss.visits @ x[part.slots[loss.sites.shape[1] :]]
        detection = float(np.exp(log_chances(predictor, link)[0][0]).mean())
    counts = len(loss.sites), len(loss.site), loss.detections
    area = float(np.median(np.exp(loss.offset)))
    return SurveyFit(part.name, *counts, part.weight, area, link, detection)


def _refit(
    design: IntegratedDesign,
    combined: Combined,
    choice: Choice,
    keep_bias: bool,
    progress: Progress,
) -> tuple[Combined, Array]:
    """The fit under the same penalty without interaction, and perhaps without bias."""
    plain = (replace(s, radius=0.0, bias=s.bias if keep_bias else ()) for s in design.sources)
    simpler = combined_loss(replace(design, sources=tuple(plain)), progress)
    slots = [combined.labels.index(label) for label in simpler.labels]
    penalty = Penalty(choice.penalty.lasso[slots], choice.penalty.ridge[slots])
    return simpler, solve(simpler, penalty, simpler.start, progress.check).x


def _expected(
    design: IntegratedDesign, combined: Combined, choice: Choice, progress: Progress
) -> Study:
    """Each source's intensity, were its records independent."""
    x = choice.x
    if any(source.radius for source in design.sources):
        combined, x = _refit(design, combined, choice, True, progress)
        judge_flattening(design, choice.x, x, progress)
    trends = {
        part.name: (joined(design.habitat, part.terms), x[part.slots])
        for part in combined.parts[: len(design.sources)]
    }
    return expected_records(design.study, trends, progress)


def _uncorrected(
    design: IntegratedDesign, combined: Combined, choice: Choice, progress: Progress
) -> tuple[Array | None, Array | None]:
    """What the density's terms would be if every source had looked evenly."""
    if not any(source.bias or source.radius for source in design.sources):
        return None, None
    simpler, x = _refit(design, combined, choice, False, progress)
    blocks, penalised = make_blocks(simpler, design.study.total_area, 0), choice.path is not None
    variance, _ = covariance(simpler, x, blocks, penalised, False, progress.quiet())
    return _density_terms(design, x, variance)
