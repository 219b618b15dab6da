"""The report of a fit that is corrected for access."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, as_list
from ..data.model import Z95
from ..methods.accessibility import maps
from ..methods.accessibility.diagnostics import CLEAR_EVIDENCE, typical_factor
from ..methods.accessibility.estimates import SpeciesFit
from ..methods.accessibility.fit import AccessibilityFit
from ..methods.accessibility.quadrature import COEFFICIENT_SD
from ..methods.accessibility.thinning import HALF_NORMAL, NONE, SPLINE
from ..progress import Progress
from . import palette
from .access_bias import SICACHA_PARADA, draw_bins
from .accessibility_words import describe_bias, describe_field, methods_paragraph
from .figures import (
    draw_band,
    draw_key,
    draw_outline,
    draw_pixels,
    draw_scale_bar,
    map_step,
    panels,
)
from .page import Report
from .palette import LINES, Scale, figure
from .residuals import add_residuals
from .responses import add_responses

_REFERENCES = (
    SICACHA_PARADA,
    "Fuglstad, G.-A., Simpson, D., Lindgren, F. and Rue, H. (2019). Constructing priors that "
    "penalize the complexity of Gaussian random fields. J. Amer. Statist. Assoc. 114, 445–452.",
    "Lindgren, F., Rue, H. and Lindström, J. (2011). An explicit link between Gaussian fields and "
    "Gaussian Markov random fields. J. R. Stat. Soc. B 73, 423–498.",
    "Rue, H., Martino, S. and Chopin, N. (2009). Approximate Bayesian inference for latent "
    "Gaussian models by using integrated nested Laplace approximations. J. R. Stat. Soc. B 71, "
    "319–392.",
)
_RAMSAY = "Ramsay, J. O. (1988). Monotone regression splines in action. Statist. Sci. 3, 425–441."
_COLOURS = {NONE: LINES[4], HALF_NORMAL: LINES[1], SPLINE: LINES[0]}
_TITLES = {
    maps.DENSITY: "Density, median",
    maps.SD: "Density, sd",
    maps.FIELD: "Spatial field, and the records",
    maps.THINNING: "Share recorded",
    maps.DIFFERENCE: "Change in log density",
    maps.SD_DIFFERENCE: "Change in its sd",
}
_MAPPED_SPECIES = 12


def surface_look(name: str, values: Array) -> tuple[Scale, tuple[str, ...]]:
    """The classes and colours of the map with this name, on the canvas as in the report."""
    if name == maps.THINNING:
        # Beside a city's effort, nearly all the land would fall in the lowest class.
        is_slight = np.sum(values < palette.SHARE.breaks[2]) > 0.9 * np.isfinite(values).sum()
        return palette.log_scale(values) if is_slight else palette.SHARE, palette.EFFORT
    if name in (maps.DIFFERENCE, maps.SD_DIFFERENCE) and np.mean(values > 0) > 0.99:
        return palette.linear_scale(values), palette.DIVERGING[2:]
    if name in (maps.FIELD, maps.DIFFERENCE, maps.SD_DIFFERENCE):
        return palette.diverging_scale(values), palette.DIVERGING
    ramp = palette.UNCERTAINTY if name == maps.SD else palette.DENSITY
    return palette.log_scale(values, "per km²"), ramp


def accessibility_report(result: AccessibilityFit, progress: Progress) -> Report:
    """Each species' maps and curves, the comparison of forms, and the methods."""
    estimates = result.estimates
    corrected = any(fit.is_corrected for fit in estimates.fits)
    title = "Density corrected for access" if corrected else "Density of records"
    report = Report(title)
    shown = as_list(np.sort(np.argsort(-result.records.counts(), kind="stable")[:_MAPPED_SPECIES]))
    if len(shown) < len(estimates.species):
        report.text(f"Figures are given for the {len(shown)} species with the most records.")
    pixel_maps = maps.PixelMaps(result, _shown_pixels(result), progress)
    for species in shown:
        progress.check()
        _add_species(report, result, species, pixel_maps)
    add_residuals(
        report,
        result.residuals,
        result.discretisation.study.boundary,
        expectation="The expected records include the spatial field, which follows the records. So "
        "the blocks seldom show a misfit, and uneven effort shows in the field's map instead.",
    )
    _add_comparison(report, result)
    report.section(
        "Habitat effects",
        "Estimates are on the scale of log density. For zeta (the thinning), range_km and "
        "field_sd they are posterior medians. Any terms that begin with bias: describe effort, on "
        "an evened scale, and are left out of the maps.",
    )
    report.coefficients(estimates.coefficients())
    add_responses(report, estimates, shown)
    _add_priors(report, result)
    references = [*_REFERENCES, _RAMSAY] if SPLINE in result.compared else _REFERENCES
    report.methods(methods_paragraph(result), sorted(references))
    return report


def _shown_pixels(result: AccessibilityFit) -> Array:
    study = result.discretisation.study
    step = map_step(study)
    rows, columns = np.nonzero(study.area[::step, ::step])
    return step * (rows * study.grid.width + columns)


def _add_species(
    report: Report, result: AccessibilityFit, species: int, pixel_maps: maps.PixelMaps
) -> None:
    estimates = result.estimates
    study = result.discretisation.study
    name = estimates.species[species]
    fit = estimates.fits[species]
    descriptions = [describe_bias(result, species)] if len(estimates.species) > 1 else []
    report.section(name, *descriptions, describe_field(result, species))
    names = list(_TITLES)[: 6 if fit.is_corrected else 3]
    width, height = np.ptp(result.discretisation.quadrature.coarse.km, axis=0) + study.pixel_km
    tall = len(names) // 3 * (0.4 + float(np.clip(2.2 * height / width, 1.6, 3.8)))
    caption = (
        f"Maps of {name}. Densities are per km². The spatial field is the log density that the "
        "covariates leave unexplained. At a typical place, the density is known to within "
        f"a factor of {figure(typical_factor(result.discretisation, fit), 2)} (95%)."
    )
    if fit.is_corrected:
        caption += " Changes are corrected minus uncorrected."
    report.figure(partial(_draw_maps, result, species, pixel_maps, names), caption, tall)
    _add_curves(report, result, species)
    plain = result.plain[species]
    if plain is not None and fit.is_corrected and len(estimates.terms):
        report.text("What the correction does to the habitat effects, per sd of each covariate:")
        effects = zip(estimates.terms.names, _effects(plain), _effects(fit))
        report.table(["Term", "Uncorrected (95% interval)", "Corrected (95% interval)"], effects)


def _add_curves(report: Report, result: AccessibilityFit, species: int) -> None:
    name = result.estimates.species[species]
    if result.compared != (NONE,):
        caption = (
            f"Thinning of {name}: the share of records that remain at each distance, with 95% "
            "intervals. The binned ratio is scaled to the chosen curve's mean; unlike the curves, "
            "it does not allow for habitat."
        )
        rows = -(-len(result.discretisation.access) // 2)
        report.figure(partial(_draw_curves, result, species), caption, 3.2 * rows)
    if rasters := len(result.discretisation.effort_rasters):
        caption = (
            f"Effort for {name} along each bias covariate, as a multiple of that at the typical "
            "record, with 95% intervals. The map is made without it."
        )
        report.figure(partial(_draw_bias_curves, result, species), caption, 3.2 * -(-rasters // 2))


def _effects(fit: SpeciesFit) -> list[str]:
    margins = Z95 * np.sqrt(np.diag(fit.covariance.coefficients))
    return [f"{e:.2f} ({e - m:.2f} to {e + m:.2f})" for e, m in zip(fit.effects[1:], margins[1:])]


def _draw_maps(
    result: AccessibilityFit,
    species: int,
    pixel_maps: maps.PixelMaps,
    names: list[str],
    canvas: Any,
) -> None:
    study = result.discretisation.study
    image = np.full(study.grid.shape, np.nan, np.float32)
    for axes, (name, values) in zip(
        panels(canvas, len(names)), pixel_maps.of(species, names).items()
    ):
        image.flat[pixel_maps.pixels] = values
        drawn = draw_pixels(axes, study, image, *surface_look(name, values))
        draw_outline(axes, study.boundary)
        draw_key(canvas, drawn, axes, "")
        axes.set_title(_TITLES[name], fontsize=9)
        if name == maps.FIELD:
            km = result.records.km[result.records.species == species]
            axes.plot(*km[:: len(km) // 3000 + 1].T, ".", color="#222222", markersize=1.2)
        if name == maps.DENSITY:
            draw_scale_bar(axes)


def _draw_curves(result: AccessibilityFit, species: int, canvas: Any) -> None:
    chosen = result.estimates.fits[species]
    for distance, axes in enumerate(panels(canvas, len(result.discretisation.access), 2)):
        bias = result.bias(species, distance)
        for fit in result.alternatives[species].values():
            curve = maps.thinning_curve(result, fit, bias, distance)
            colour = _COLOURS[fit.form]
            if fit is chosen:
                draw_bins(axes, bias, curve.binned, "#222222")
            if fit is chosen or fit.form != NONE:
                draw_band(axes, curve.km, curve.median, curve.lower, curve.upper, colour)
                axes.plot([], [], color=colour, label=fit.form + " (chosen)" * (fit is chosen))
        axes.set_ylabel("Share recorded")
        axes.legend(fontsize=8, loc="upper right", framealpha=1)


def _draw_bias_curves(result: AccessibilityFit, species: int, canvas: Any) -> None:
    fit = result.estimates.fits[species]
    curves = fit.effort.basis.curves
    for raster, (axes, shape) in enumerate(zip(panels(canvas, len(curves), 2), curves)):
        curve = maps.bias_curve(result, fit, raster)
        if shape.covariate.categorical or len(curve.values) == 2:
            labels = [shape.covariate.label(value) for value in curve.values]
            errors = [curve.median - curve.lower, curve.upper - curve.median]
            axes.errorbar(labels, curve.median, errors, fmt="o", color=LINES[0])
            axes.margins(x=0.3)
        else:
            draw_band(axes, curve.values, curve.median, curve.lower, curve.upper)
            if shape.least >= 0 and curve.values[-1] > 100 * (shape.least + shape.offset):
                axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(shape.offset)))
                axes.set_xlim(left=shape.least)
                axes.xaxis.set_major_formatter("{x:g}")
        axes.axhline(1, color="#555555", lw=0.8)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(
            "{x:g}" if curve.upper.max() < 10 * curve.lower.min() else ""
        )
        axes.tick_params(which="minor", labelsize=8)
        axes.set(xlabel=shape.covariate.name, ylabel="Relative effort")


def _add_comparison(report: Report, result: AccessibilityFit) -> None:
    report.section(
        "The forms of thinning compared",
        "Lower is better for DIC and WAIC, and higher for LPML and the log evidence. The best form "
        f"is the one with the highest log evidence; a lead of {CLEAR_EVIDENCE:g} or more is clear.",
    )
    if result.discretisation.effort_rasters:
        report.text("Every form includes the bias covariates.")
    rows = [
        [name, fit.form + " (chosen)" * (fit is chosen)]
        + [f"{value:,.1f}" for value in vars(fit.criteria).values()]
        for name, chosen, fits in zip(
            result.estimates.species, result.estimates.fits, result.alternatives
        )
        for fit in fits.values()
    ]
    report.table(["Species", "Form", "DIC", "WAIC", "LPML", "Log evidence"], rows)


def _add_priors(report: Report, result: AccessibilityFit) -> None:
    discretisation = result.discretisation
    prior = discretisation.prior
    rows = [
        ("Study area", f"{figure(discretisation.study.total_area)} km²"),
        (
            "Mesh",
            f"{len(discretisation.mesh.nodes):,} nodes; triangles of {discretisation.mesh_km:g} km",
        ),
        ("Quadrature", f"{len(discretisation.quadrature.weight):,} points"),
        ("Prior on the field's range", f"P(range < {prior.range:g} km) = {prior.probability:g}"),
        ("Prior on the field's sd", f"P(sd > {prior.sd:g}) = {prior.probability:g}"),
        ("Prior on standardised coefficients", f"normal, sd {COEFFICIENT_SD:g}"),
    ]
    for name, fit in zip(result.estimates.species, result.estimates.fits):
        rows += [
            (
                f"Knots for {name}, '{curve.name}'",
                ", ".join(f"{k:.2f}" for k in curve.knots) + " km",
            )
            for curve in fit.thinning.curves
            if curve.form == SPLINE
        ]
    report.section("Mesh and priors")
    report.table(["What", "As used"], rows)
