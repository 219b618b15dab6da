"""What the verdict and the report say of a fit that is corrected for access."""

from __future__ import annotations

import numpy as np

from ..methods.accessibility.diagnostics import (
    CLEAR_EVIDENCE,
    moved_by_field,
    share_recorded,
    typical_factor,
)
from ..methods.accessibility.fit import AccessibilityFit
from ..methods.accessibility.thinning import HALF_NORMAL, NONE, SPLINE
from ..wording import quoted
from .palette import figure

_FORM_WORDS = {
    NONE: "no thinning",
    HALF_NORMAL: "a half-normal function of distance",
    SPLINE: "monotone I-splines of distance (Ramsay 1988)",
}


def accessibility_summary(result: AccessibilityFit) -> str:
    """What the fit found, for its verdict."""
    fits = result.estimates.fits
    if result.compared == (NONE,) and not result.discretisation.effort_rasters:
        return (
            "No thinning was fitted, so the map shows where records come from: the species' "
            "density and people's effort together. That suits a complete survey, but not "
            "opportunistic records."
        )
    corrected = sum(fit.is_corrected for fit in fits)
    meaning = f"The map is the density of records{_level(result)}. It does not count animals."
    if len(fits) > 1:
        return f"Effort was taken out for {corrected} of the {len(fits)} species. {meaning}"
    factor = figure(typical_factor(result.discretisation, fits[0]), 2)
    precision = f"At a typical place, the density is known to within a factor of {factor}."
    return f"{describe_bias(result, 0)} {precision} {meaning}"


def _level(result: AccessibilityFit) -> str:
    """The effort that the map's density stands for."""
    if result.discretisation.effort_rasters:
        return " if every place were searched as well as the best"
    if any(fit.is_corrected for fit in result.estimates.fits):
        return " if every place were as easy to reach as the roadside"
    return ""


def describe_bias(result: AccessibilityFit, species: int) -> str:
    """How strong one species' access bias is, in words."""
    fit = result.estimates.fits[species]
    if not fit.is_corrected:
        if len(result.alternatives[species]) == 1:
            return f"{fit.records:,} records were fitted without thinning."
        return (
            f"Once habitat and clustering are allowed for, the {fit.records:,} records show no "
            "clear fall with distance, so no correction was made."
        )
    discretisation = result.discretisation
    causes = [f"the {fit.form} thinning"] if fit.thinning.curves else []
    if discretisation.effort_rasters:
        causes.append(f"the effect of {_effort_names(result)}")
    weight = discretisation.quadrature.weight
    share = float(np.average(share_recorded(discretisation, fit), weights=weight))
    description = (
        f"By {' and '.join(causes)}, the average place yields {figure(100 * share, 2)}% of the "
        "records that it would if it were easy to reach."
    )
    plain = result.plain[species]
    if plain is None:
        return description
    gain = fit.criteria.log_evidence - plain.criteria.log_evidence
    strength = "clear" if gain > CLEAR_EVIDENCE else "weak" if gain > 0 else "no"
    return (
        f"The {fit.records:,} records give {strength} evidence of access bias (log Bayes factor "
        f"{gain:.1f}). {description}"
    )


def describe_field(result: AccessibilityFit, species: int) -> str:
    """How much of one species' map rests on the spatial field, and what that may be."""
    moved = moved_by_field(result.discretisation, result.estimates.fits[species])
    return (
        f"The spatial field moves {moved:.0%} of the population from where the habitat would put "
        "it. The map takes the field for the species, but it may be effort: one species' records "
        "cannot tell good ground from a town, a popular reserve or a keen recorder."
    )


def methods_paragraph(result: AccessibilityFit) -> str:
    """For the user's paper."""
    discretisation = result.discretisation
    prior = discretisation.prior
    covariates = ", ".join(covariate.name for covariate in discretisation.terms.covariates)
    return (
        f"We modelled {len(result.records):,} records as a log-Gaussian Cox process for each "
        f"species (Sicacha-Parada et al. 2021), with the covariates {covariates}. "
        f"{_effort_methods(result)} A Matérn field (ν = 1) was represented on a mesh of "
        f"{discretisation.mesh_km:g} km triangles (Lindgren et al. 2011), with the "
        f"penalised-complexity priors P(range < {prior.range:g} km) = P(sd > {prior.sd:g}) = "
        f"{prior.probability:g} (Fuglstad et al. 2019). The posterior was computed in Effortmap by "
        "nested Laplace approximations (Rue et al. 2009), integrating over the hyperparameters."
    )


def _effort_methods(result: AccessibilityFit) -> str:
    sentences = []
    if result.compared != (NONE,):
        distances = quoted([access.name for access in result.discretisation.access], None)
        forms = "; ".join(_FORM_WORDS[form] for form in result.compared)
        if len(result.compared) > 1:
            forms = f"the form with the highest marginal likelihood among: {forms}"
        sentences.append(
            f"The chance of a record could fall with distance ({distances}), by {forms}."
        )
    if result.discretisation.effort_rasters:
        sentences.append(
            f"Recording effort varied with {_effort_names(result)}, by penalised piecewise-linear "
            "functions on the log scale, which were held constant in the maps."
        )
    if not any(fit.is_corrected for fit in result.estimates.fits):
        sentences.append("The records were not thinned, and the maps make no allowance for effort.")
    return " ".join(sentences)


def _effort_names(result: AccessibilityFit) -> str:
    return quoted([raster.covariate.name for raster in result.discretisation.effort_rasters], None)
