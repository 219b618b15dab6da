"""The report of an integrated fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..arrays import Array, chunks
from ..data.model import Coefficient
from ..data.study import Study
from ..methods.integrated import estimates as models
from ..methods.integrated.design import INTERACTION
from ..methods.integrated.estimates import IntegratedEstimates, PenaltyPath, SourceFit
from ..methods.integrated.ground import area_share
from ..methods.integrated.maps import bias_map, density_map
from ..methods.integrated.residuals import FitResiduals
from ..methods.integrated.sources import Source, Survey
from ..numerics.penalties import RIDGE
from ..progress import Progress
from ..wording import quoted
from . import integrated_figures as figures
from .page import Report
from .palette import figure
from .residuals import add_residuals
from .responses import add_responses

RENNER = (
    "Renner, I. W., Louvrier, J. and Gimenez, O. (2019). Combining multiple data sources in "
    "species distribution models while accounting for spatial dependence and overfitting with "
    "combined penalized likelihood maximization. Methods in Ecology and Evolution 10: 2118–2128."
)
_MOST_PANELS = 6
_INTERVALS = {
    models.INFORMATION: "The fit is a plain maximum likelihood, so intervals come from its "
    "curvature. They assume independent records, and are too narrow if records cluster.",
    models.WEIGHTED_SANDWICH: "The sources are weighted, so intervals come from a sandwich "
    "variance. They assume independent records, and are too narrow if records cluster.",
    models.BLOCK_SANDWICH: "A pseudolikelihood's curvature overstates precision, so intervals come "
    "from a sandwich variance: how far blocks of ground disagree. They take the radii as known.",
    models.PENALISED_SANDWICH: "Intervals come from a sandwich variance (how far blocks of ground "
    "disagree), widened by how far the penalty has pulled each estimate. They are meant to cover "
    "the true value, so a term that was dropped has one too.",
}


def integrated_report(
    model: IntegratedEstimates,
    study: Study,
    sources: Sequence[Source],
    surveys: Sequence[Survey],
    residuals: FitResiduals,
    progress: Progress,
) -> Report:
    """The maps, the sources, the penalty, the coefficients and a paragraph of methods."""
    report = Report(f"{model.species[0]}: sources combined")
    report.section("Where the species lives", _meaning(model))
    places = {s.name: study.locate(s.records, progress.quiet()).km for s in sources}
    sites = {s.name: study.locate(s.sites, progress.quiet()).km for s in surveys}
    density = density_map(model, study, progress.part(0, 0.5))
    draw = partial(figures.draw_density, study, density, _legend(model), places, sites)
    report.figure(draw, f"{_density_caption(model)}, beside the data.", 3.8)
    add_responses(report, model, [0], _quantity(model).lower())
    _add_sources(report, model, study, progress.part(0.5, 1))
    _add_grounds(report, model, study, places)
    add_residuals(
        report,
        [part.binned for part in residuals.parts],
        study.boundary,
        "records and finds" if surveys else "records",
        "Each source is taken on its own ground, and as if its records were independent."
        + " A survey's finds are its sites with a detection." * bool(surveys),
    )
    if model.path is not None:
        _add_path(report, model.path, model.penalty)
    report.section(
        "Coefficients",
        "In each covariate's own units. Terms with no source are shared. A source's intercept is "
        "the log of its records per km², and its 'interaction' is log η: above 0 for clustering.",
        _INTERVALS[model.variance_method],
    )
    report.coefficients(model.coefficients())
    report.methods(_methods(model), [RENNER])
    return report


def _quantity(model: IntegratedEstimates) -> str:
    return "Density, at least" if model.is_lower_limit else "Density"


def _legend(model: IntegratedEstimates) -> str:
    return f"{_quantity(model)} ({model.unit})"


def _without_bias(model: IntegratedEstimates) -> list[str]:
    return [source.name for source in model.sources if not len(source.bias)]


def _density_caption(model: IntegratedEstimates) -> str:
    if names := _without_bias(model):
        return f"{_quantity(model)}, with the bias of {quoted(names)} still in it"
    return _quantity(model) + ", free of each source's bias" * bool(model.sources)


def _interactions(model: IntegratedEstimates) -> dict[str, Coefficient]:
    return {row.source: row for row in model.table if row.term == INTERACTION and row.source}


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _data(model: IntegratedEstimates) -> str:
    records = sum(s.records for s in model.sources)
    sites = sum(s.sites for s in model.surveys)
    parts = []
    if records:
        parts.append(f"{_counted(records, 'record')} of {_counted(len(model.sources), 'source')}")
    if sites:
        parts.append(f"{_counted(sites, 'site')} of {_counted(len(model.surveys), 'survey')}")
    return " and ".join(parts)


def integrated_summary(model: IntegratedEstimates) -> str:
    """What the map rests on, for the verdict."""
    lines = [f"The map comes from {_data(model)}."]
    if names := _without_bias(model):
        lines.append(f"It makes no allowance for where the observers of {quoted(names)} went.")
    if names := [source.name for source in model.sources if source.ground is not None]:
        lines.append(f"Only part of the area is taken as searched by {quoted(names)}.")
    if model.is_lower_limit:
        lines.append("Density is at least what it shows.")
    kept = int(np.count_nonzero(model.estimate[1:]))
    if model.path is not None and model.penalty != RIDGE:
        lines.append(f"The {model.penalty} kept {kept} of {len(model.terms)} habitat terms.")
    if kept and any(not source.radius for source in model.sources):
        lines.append("Run `check_clustering()` to see whether area interaction is needed.")
    return " ".join(lines)


def _meaning(model: IntegratedEstimates) -> str:
    if model.is_lower_limit:
        return (
            "The surveys set the scale, but one visit to a site cannot show how often the species "
            "is missed. There are at least so many individuals per km², if they are spread "
            "independently and each site samples the area given."
        )
    if model.surveys:
        return (
            "The surveys set the scale: individuals per km², if they are spread independently and "
            "each site samples the area given. For animals that range widely or live in groups, "
            "read it as an index."
        )
    if _without_bias(model):
        return (
            "Records alone do not show abundance. Without bias covariates, the map mixes where "
            "the species lives with where people looked for it."
        )
    return (
        "Records alone do not show abundance. The map spreads their total over the area as if "
        "every source's bias and clustering were the same everywhere: compare places, not species."
    )


def _add_sources(
    report: Report, model: IntegratedEstimates, study: Study, progress: Progress
) -> None:
    report.section("The sources")
    interactions = _interactions(model)
    rows = []
    for source in model.sources:
        row = interactions.get(source.name)
        interaction = "none"
        if row is not None and source.radius:
            interval = f"{figure(row.lower, 2)} to {figure(row.upper, 2)}"
            interaction = f"{source.radius:g} km, log η {figure(row.estimate, 2)} ({interval})"
        bias = _bias_names(source) or "none"
        ground = _ground(source, study)
        rows.append((source.name, source.records, source.weight, bias, interaction, ground))
    if rows:
        header = ["Source", "Records", "Weight", "Bias covariates", "Interaction", "Ground"]
        report.table(header, rows)
    if model.surveys:
        header = ["Survey", "Sites", "With a detection", "Visits", "Weight", "Site area (km²)"]
        report.table(
            [*header, "Detection per visit"],
            [
                (s.name, s.sites, s.detected_sites, s.visits, s.weight, s.site_area, s.detection)
                for s in model.surveys
            ],
        )
    biased = [source for source in model.sources if len(source.bias)][:_MOST_PANELS]
    if biased:
        images = {source.name: bias_map(source, study, progress) for source in biased}
        caption = "Bias: how readily each source records the species, against its own average."
        report.figure(
            partial(figures.draw_bias, study, images), caption, 3.3 * -(-len(biased) // 3)
        )
    profiles = {s.name: s.profile for s in model.sources[:_MOST_PANELS] if s.profile is not None}
    if profiles:
        caption = (
            "Radius profile: the gain in log pseudolikelihood over independent records. The line "
            "marks the radius chosen. A gain below about 3 may be chance."
        )
        height = 2.8 * -(-len(profiles) // 3)
        report.figure(partial(figures.draw_profiles, profiles), caption, height)


def _bias_names(source: SourceFit) -> str:
    names = (covariate.name for covariate in source.bias.covariates)
    return ", ".join(name + " (curved)" * (name in source.curved) for name in names)


def _ground(source: SourceFit, study: Study) -> str:
    if source.ground is None:
        return "the whole area"
    origin = "given" if source.ground.given else "found"
    return f"{area_share(study, source.ground):.0%} of the area, {origin}"


def _add_grounds(
    report: Report, model: IntegratedEstimates, study: Study, places: Mapping[str, Array]
) -> None:
    """Every source with a ground of its own is drawn, and as many others as fill a figure."""
    own = [source for source in model.sources if source.ground is not None]
    whole = [source for source in model.sources if source.ground is None]
    shown = [*own, *whole[: max(_MOST_PANELS - len(own), 0)]]
    caption = "Ground: each source is fitted over the green area alone. Dots are its records."
    for part in chunks(len(shown), _MOST_PANELS):
        draw = partial(figures.draw_grounds, study, shown[part], places)
        report.figure(draw, caption, 3.0 * -(-len(shown[part]) // 3))


def _add_path(report: Report, path: PenaltyPath, penalty: str) -> None:
    report.section(
        "The penalty",
        f"Of {len(path.sizes):,} {penalty} penalties, {path.criterion} chose "
        f"{figure(path.sizes[path.chosen])}, which leaves {figure(path.freedom[path.chosen])} of "
        f"{len(path.labels)} degrees of freedom.",
    )
    caption = (
        "Coefficient path: each standardised term as the penalty weakens, and the score by which "
        "one penalty (the vertical line) was chosen. Dashed terms belong to one source."
    )
    report.figure(partial(figures.draw_path, path), caption, 5.2)


def _methods(model: IntegratedEstimates) -> str:
    lines = [
        f"We combined {_data(model)} in one likelihood (Renner et al. 2019), using Effortmap. Log "
        f"density was linear in these shared terms: {', '.join(model.terms.names)}."
    ]
    for source in model.sources:
        process = "a Poisson process"
        if source.radius:
            how = "" if source.profile is None else ", chosen by profile pseudolikelihood"
            process = f"an area-interaction process (radius {source.radius:g} km{how})"
        bias = ", ".join(covariate.name for covariate in source.bias.covariates)
        extras = f" and bias terms ({bias})" if bias else " and no terms for sampling bias"
        extras += _weighted(source.weight)
        lines.append(f"'{source.name}' was {process} with its own intercept{extras}.")
        lines += _effort_methods(source)
    for survey in model.surveys:
        detection = f"a {survey.link} link for detection" if survey.link else "perfect detection"
        lines.append(
            f"'{survey.name}' followed an occupancy model, ψ = 1 − exp(−density × site area), "
            f"with {detection}{_weighted(survey.weight)}."
        )
    if model.is_lower_limit:
        lines.append("Since detection was taken as perfect, density is at least that estimated.")
    if model.path is not None:
        curved = " and curved bias" * any(source.curved for source in model.sources)
        lines.append(
            f"All terms but the intercepts{curved} took the {model.penalty} penalty, chosen by "
            f"{model.path.criterion} from {len(model.path.sizes):,} values."
        )
    return " ".join([*lines, f"Variances were by the {model.variance_method}."])


def _effort_methods(source: SourceFit) -> list[str]:
    lines = []
    if source.curved:
        lines.append(
            f"Its log bias was piecewise linear in {', '.join(source.curved)}, with knots chosen "
            "by score tests."
        )
    if source.ground is not None and source.ground.given:
        lines.append("Its intensity was integrated over the polygons that it covers.")
    elif source.ground is not None:
        lines.append(
            "Its intensity was integrated over its own ground, which left out regions where it had "
            "no records although the other data showed the species."
        )
    return lines


def _weighted(weight: float) -> str:
    return "" if weight == 1 else f", at a weight of {weight:g}"
