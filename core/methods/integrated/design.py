"""From sources in a study area to the columns of one combined loss."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from ... import limits
from ...arrays import Array, chunks
from ...data.covariates import Covariate
from ...data.quadrature import Quadrature
from ...data.records import Located
from ...data.study import Study
from ...data.terms import LINEAR, Term, Terms, make_terms, no_terms
from ...errors import DesignError, InputError
from ...progress import Progress
from .area_interaction import PROBES, cover_by_others
from .ground import Ground, on_ground
from .likelihood import Combined, Part
from .locate_sources import place_source, place_survey, require_distinct_names
from .occupancy import OccupancyLoss
from .presence import PresenceLoss
from .quadrature import area_by_cover, quadrature_points
from .settings import IntegratedSettings
from .sources import Source, Survey

INTERACTION = "interaction"
# A large study area is sampled, with so many quadrature points for each record, within bounds.
_POINTS_PER_RECORD = 10
_FEWEST_POINTS = 100_000
_MOST_POINTS = 1_000_000
_MOST_VALUES = 250_000_000


@dataclass(frozen=True)
class IntegratedDesign:
    """Checked sources, whose `records` and `sites` are `Located`, and what they all share."""

    study: Study
    sources: tuple[Source, ...]
    surveys: tuple[Survey, ...]
    habitat: Terms
    points: Quadrature
    visited: Array  # the pixels of all records and sites
    most_points: int

    def records(self, source: Source) -> Located:
        """A source's records."""
        assert isinstance(source.records, Located)  # nosec B101  # narrows a type
        return source.records

    def sites(self, survey: Survey) -> Located:
        """A survey's sites."""
        assert isinstance(survey.sites, Located)  # nosec B101  # narrows a type
        return survey.sites


def make_design(
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey],
    settings: IntegratedSettings,
    progress: Progress,
) -> IntegratedDesign:
    """Check and place the sources, and make the habitat's terms."""
    require_distinct_names(sources, surveys)
    records = [place_source(study, source, progress) for source in sources]
    placed = [place_survey(study, survey, progress) for survey in surveys]
    everywhere = [*records, *(sites for _, sites in placed)]
    visited = np.unique(np.concatenate([located.pixel for located in everywhere]))
    most_points = int(
        np.clip(_POINTS_PER_RECORD * sum(map(len, records)), _FEWEST_POINTS, _MOST_POINTS)
    )
    points = quadrature_points(study, visited, most_points)
    if len(points) < len(study.pixels):
        progress.note(f"A sample of {len(points):,} pixels stands for the study area in the fit.")
    bias_names = {name for source in sources for name in source.bias}
    bias_names.update(name for survey in surveys for name in survey.bias)
    names = settings.habitat or [c.name for c in study.covariates if c.name not in bias_names]
    if not names:
        raise InputError("No covariate describes the habitat. Give at least one in `covariates`.")
    bands = covariate_indices(study, names)
    covariates = [study.covariates[band] for band in bands]
    habitat = make_terms(
        covariates,
        study.at(points.pixel)[:, bands],
        points.weight,
        settings.terms,
        settings.products,
        np.concatenate([located.values for located in everywhere])[:, bands],
    )
    size = sum(
        (len(points) + len(r)) * (len(habitat) + len(s.bias)) for r, s in zip(records, sources)
    )
    remedy = "Use fewer terms, or merge sources. Check that `source_field` does not hold ids."
    limits.require_at_most(size, _MOST_VALUES, "values in the design", remedy)
    located = tuple(replace(source, records=inside) for source, inside in zip(sources, records))
    return IntegratedDesign(
        study, located, tuple(s for s, _ in placed), habitat, points, visited, most_points
    )


def with_grounds(design: IntegratedDesign, grounds: Sequence[Ground | None]) -> IntegratedDesign:
    """The design with this ground for each source."""
    sources = (replace(source, ground=ground) for source, ground in zip(design.sources, grounds))
    return replace(design, sources=tuple(sources))


def source_points(design: IntegratedDesign, source: Source) -> Quadrature:
    """The quadrature of a source's own ground."""
    is_sampled = len(design.points) < len(design.study.pixels)
    if source.ground is None and not (source.radius and is_sampled):
        return design.points
    study = on_ground(design.study, source.ground)
    return quadrature_points(study, design.visited, design.most_points, 2 * source.radius)


def bias_terms(design: IntegratedDesign, source: Source) -> Terms:
    """Linear terms or classes for the bias covariates that vary on its ground, then its bends."""
    points = source_points(design, replace(source, radius=0.0))
    bands = covariate_indices(design.study, source.bias)
    if source.ground is not None:
        bands = _estimable(design.study, bands, points)
    terms = _linear_terms(design.study, bands, points)
    names = [covariate.name for covariate in terms.covariates]
    hinges = (
        Term(f"{name}>{knot:.7g}", "hinge", names.index(name), at=knot)
        for name, knot in source.bends
        if name in names
    )
    return replace(terms, terms=(*terms.terms, *hinges))


def _linear_terms(study: Study, bands: list[int], points: Quadrature) -> Terms:
    covariates = [study.covariates[band] for band in bands]
    return make_terms(covariates, study.at(points.pixel)[:, bands], points.weight, LINEAR)


def _estimable(study: Study, bands: list[int], points: Quadrature) -> list[int]:
    """On a small ground a covariate may be constant, or duplicate another, and so needs no term."""
    kept: list[int] = []
    for band in bands:
        with suppress(DesignError):
            _linear_terms(study, [*kept, band], points)
            kept.append(band)
    return kept


def covariate_indices(study: Study, names: Sequence[str]) -> list[int]:
    """The position of each named covariate among the study's."""
    known = [covariate.name for covariate in study.covariates]
    for name in names:
        if name not in known:
            raise InputError(f"There is no covariate '{name}'. Choose from: {', '.join(known)}.")
    return [known.index(name) for name in names]


def term_values(study: Study, terms: Terms, pixels: Array) -> Array:
    """The values (pixels, covariates) of the covariates that `terms` is made of."""
    bands = covariate_indices(study, [covariate.name for covariate in terms.covariates])
    return terms.known(study.at(pixels)[:, bands])


def population_shares(design: IntegratedDesign, slopes: Array) -> Array:
    """Each quadrature point's share (points,) of the population, under the habitat's slopes."""
    columns = design.habitat.matrix(term_values(design.study, design.habitat, design.points.pixel))
    return np.asarray(softmax(columns @ slopes + np.log(design.points.weight)))


def trend_columns(study: Study, habitat: Terms, bias: Terms, pixels: Array) -> Array:
    """The intercept, the habitat's terms and a source's bias terms, as (columns, pixels)."""
    shared = habitat.matrix(term_values(study, habitat, pixels), intercept=True)
    return np.vstack([shared.T, bias.matrix(term_values(study, bias, pixels)).T])


def presence_part(design: IntegratedDesign, source: Source, progress: Progress) -> Part:
    """A source's loss at its own radius. `combine` renumbers its slots."""
    study = design.study
    points = source_points(design, source)
    records = design.records(source)
    terms = bias_terms(design, source)
    pieces = []
    for piece in chunks(len(points), 50_000):
        progress.check()
        pieces.append(trend_columns(study, design.habitat, terms, points.pixel[piece]))
    columns = np.ascontiguousarray(np.hstack(pieces))
    rows = trend_columns(study, design.habitat, terms, records.pixel).T
    km = np.vstack([points.km, study.km(records.pixel)])
    loss = PresenceLoss(columns, points.weight, None, rows, km)
    if source.radius:
        area = area_by_cover(study, points, records.km, source.radius, progress)
        shares = np.arange(PROBES + 1) / PROBES
        sd = _interaction_sd(shares, np.asarray(area.sum(axis=0)).ravel(), source)
        at_records = shares[cover_by_others(records.km, source.radius, progress)]
        loss = PresenceLoss(
            columns, area, shares / sd, np.column_stack([rows, at_records / sd]), km
        )
        terms = joined(terms, _interaction_term(sd))
    return Part(source.name, loss, np.arange(loss.records.shape[1]), terms, source.weight)


def _interaction_sd(shares: Array, area: Array, source: Source) -> float:
    """The standard deviation of the covered share over the study area, which standardises it."""
    sd = np.sqrt(np.average((shares - np.average(shares, weights=area)) ** 2, weights=area))
    if sd < 1e-9:
        raise DesignError(
            f"Discs of {source.radius:g} km around the records of '{source.name}' cover the whole "
            "study area alike, so the interaction cannot be estimated. Give a smaller radius."
        )
    return float(sd)


def _interaction_term(sd: float) -> Terms:
    term = Term(INTERACTION, "linear", 0)
    zero = np.zeros(1)
    one = np.ones(1)
    return Terms((Covariate(INTERACTION),), (term,), zero, sd * one, zero, one)


def joined(first: Terms, second: Terms) -> Terms:
    """One set of terms with the columns of both. The second's must be linear terms or classes."""
    moved = (replace(t, covariate=t.covariate + len(first.covariates)) for t in second.terms)
    spreads = (
        np.concatenate([getattr(first, name), getattr(second, name)])
        for name in ("mean", "sd", "low", "high")
    )
    return Terms(first.covariates + second.covariates, (*first.terms, *moved), *spreads)


def survey_part(design: IntegratedDesign, survey: Survey) -> Part:
    """A survey's loss. `combine` renumbers its slots."""
    study = design.study
    sites = design.sites(survey)
    bands = covariate_indices(study, survey.bias)
    values = sites.values[:, bands][survey.site]
    values = values if survey.values is None else np.hstack([survey.values, values])
    covariates = [*survey.covariates, *(study.covariates[index] for index in bands)]
    where = f"on the visits of '{survey.name}'"
    terms = make_terms(covariates, values, np.ones(len(values)), LINEAR, where=where)
    # With one visit to each site, detection has no columns, and so is fixed at 1.
    visits = terms.matrix(values, intercept=len(survey.site) > len(sites))
    columns = design.habitat.matrix(term_values(study, design.habitat, sites.pixel), intercept=True)
    loss = OccupancyLoss(
        columns,
        np.log(survey.area),
        visits,
        survey.site,
        survey.detected,
        study.km(sites.pixel),
        survey.link,
    )
    slots = np.arange(columns.shape[1] + visits.shape[1])
    return Part(survey.name, loss, slots, terms, survey.weight)


def detection_label(survey: str) -> str:
    """What the coefficient table calls the source of a survey's detection terms."""
    return f"{survey} (detection)"


def combined_loss(design: IntegratedDesign, progress: Progress) -> Combined:
    """The loss of all the sources, then all the surveys."""
    parts = [presence_part(design, source, progress) for source in design.sources]
    parts += [survey_part(design, survey) for survey in design.surveys]
    return combine(design.habitat, parts)


def combine(habitat: Terms, parts: Sequence[Part]) -> Combined:
    """Number the coefficients: the habitat's, the surveys' one intercept, then each part's own."""
    labels = [("", name) for name in habitat.names]
    start = [0.0] * len(labels)
    penalised = [True] * len(labels)
    habitat_slots = list(range(len(labels)))

    def new_slots(source: str, intercept: float, terms: Terms) -> list[int]:
        """Append an intercept with this starting value, then the terms."""
        first = len(labels)
        labels.extend((source, name) for name in ("intercept", *terms.names))
        start.extend([intercept] + [0.0] * len(terms))
        # A curve is the difference of large slopes, which a penalty would straighten again.
        curved = {term.covariate for term in terms.terms if term.kind == "hinge"}
        penalised.extend([False] + [term.covariate not in curved for term in terms.terms])
        return list(range(first, len(labels)))

    surveys = [part.loss for part in parts if isinstance(part.loss, OccupancyLoss)]
    surveys_intercept = new_slots("", _naive_log_density(surveys), no_terms()) if surveys else []
    numbered = []
    observations = 0
    for part in parts:
        loss = part.loss
        if isinstance(loss, PresenceLoss):
            log_mean_intensity = np.log(loss.detections / loss.area.sum())
            intercept, *bias_slots = new_slots(part.name, log_mean_intensity, part.terms)
            slots = [intercept, *habitat_slots, *bias_slots]
            observations += loss.detections
        else:
            slots = [*surveys_intercept, *habitat_slots]
            if loss.visits.size:
                slots += new_slots(detection_label(part.name), 0, part.terms)
            observations += len(loss.sites)
        numbered.append(replace(part, slots=np.array(slots)))
    return Combined(
        habitat, tuple(numbered), tuple(labels), np.array(start), np.array(penalised), observations
    )


def _naive_log_density(surveys: Sequence[OccupancyLoss]) -> float:
    """The log density at which so many sites would be occupied as had a detection."""
    detected = np.concatenate([survey.ever_detected for survey in surveys])
    if detected.all():
        raise DesignError(
            "The species was detected at every site of the surveys, so they set no upper limit to "
            "its density. Add the sites where it was not found, or leave the surveys out."
        )
    offset = np.concatenate([survey.offset for survey in surveys])
    return float(np.log(-np.log1p(-detected.mean())) - offset.mean())


def require_identifiable(combined: Combined) -> None:
    """Refuse terms whose effects no amount of data like this could tell apart."""
    hessian = combined.curvature(combined.start)
    scale = np.sqrt(np.abs(np.diag(hessian))) + 1e-12
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    weakest = int(np.argmin(np.abs(values)))
    if abs(values[weakest]) < 1e-11:
        raise DesignError(
            f"These terms cannot be told apart: {combined.names(abs(vectors[:, weakest]) > 0.05)}. "
            "Remove one. A covariate can be both habitat and bias only if a survey, or another "
            "source, is free of that bias."
        )
