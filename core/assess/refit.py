"""Fitting a saved model again, with the settings that it shows, on part of its ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, even_sample
from ..data.covariates import Covariate
from ..data.model import SurfaceModel
from ..data.points import PointTable
from ..data.quadrature import pixel_quadrature
from ..data.records import Located, as_text, code_species
from ..data.study import Study
from ..data.terms import FLEXIBLE, LINEAR, QUADRATIC, Terms
from ..errors import InputError
from ..geometry.crs import Frame
from ..methods.accessibility import quadrature as accessibility
from ..methods.accessibility.distances import Access
from ..methods.accessibility.fit import fit_accessibility
from ..methods.accessibility.model import AccessibilityModel
from ..methods.accessibility.thinning import BEST
from ..methods.integrated import sources as integrated
from ..methods.integrated.fit import fit_integrated
from ..methods.integrated.model import IntegratedModel
from ..methods.joint.fit import fit_joint
from ..methods.joint.model import JointModel
from ..methods.mapspecies.fit import batches_of, fit_sample
from ..methods.mapspecies.model import MapSpeciesModel
from ..methods.mapspecies.on_fields import usable_places
from ..methods.mapspecies.on_rasters import map_species
from ..methods.mapspecies.sample import Places, sample_of_points
from ..progress import Progress
from .cross_validation import Allowed, Refit, Trial

_BACKGROUND = 5000
_EVEN = "an even background, which favours the uncorrected map"


def covariates_needed(model: SurfaceModel) -> list[Covariate]:
    """Those that a refit reads: the habitat's, then any of bias."""
    sources = model.sources if isinstance(model, IntegratedModel) else ()
    bias = [covariate for source in sources for covariate in source.bias.covariates]
    return list({own.name: own for own in [*model.terms.covariates, *bias]}.values())


def on_rasters(
    model: SurfaceModel,
    study: Study,
    records: Located,
    access: Sequence[Access],
    effort: Array | None,
    progress: Progress,
) -> tuple[Refit, Trial]:
    """`study` holds `covariates_needed`. `effort`, at its pixels, weights the background."""
    if (
        len(records.species_names) == len(model.species) == 1
        and records.species_names != model.species
    ):
        progress.warn(
            f"The records are named '{records.species_names[0]}', and are taken to be of the "
            f"model's species, '{model.species[0]}'."
        )
        records = replace(records, species_names=model.species)
    _require_species(model, records.species_names)
    _require_method_inputs(model, records, access, progress)
    rate = study.area.ravel()[study.pixels] * (1 if effort is None else effort)
    if not (rate >= 0).all() or not rate.any():
        raise InputError("Effort must be zero or more everywhere, and above zero somewhere.")
    pixels = pixel_quadrature(study, _BACKGROUND).pixel
    if effort is not None:
        pixels = study.pixels[even_sample(rate, _BACKGROUND)]
    elif len(records.species_names) == 1:
        progress.warn(
            "The records are of one species and no effort raster is given, so the scores reward a "
            "map for showing where people went. Give the fit's thinning or bias raster as effort."
        )
    habitat = slice(len(model.terms.covariates))
    trial = Trial(
        np.vstack([records.values, study.at(pixels)])[:, habitat],
        np.vstack([records.km, study.km(pixels)]),
        np.append(np.array(records.species_names)[records.species], [""] * len(pixels)),
        _groups(model, records.species_names),
        _EVEN if effort is None else "a background weighted by effort",
    )
    return partial(_refit_on_rasters, model, study, records, access), trial


def on_fields(
    model: SurfaceModel, records: PointTable, field: str, ground: PointTable, progress: Progress
) -> tuple[Refit, Trial]:
    """For a model whose covariates are fields of the records and of background points."""
    if not isinstance(model, MapSpeciesModel) or records.xy is None or ground.xy is None:
        raise InputError(
            "Cross-validation on background points needs a model from 'Fit from fields', and "
            "coordinates in both layers. For any other model, give its covariates as rasters."
        )
    frame = model.location_frame()
    frame = frame or (Frame.around(ground.xy, ground.crs) if ground.crs else Frame("", 1.0))
    covariates = model.terms.covariates
    background = usable_places(ground, covariates, frame, "background points", progress)[1]
    usable, places = usable_places(records, covariates, frame, "records", progress)
    species, names = code_species(records.columns[field][usable], progress)
    progress.leave_out("records", int((species < 0).sum()), "no species name")
    places, species = places.take(species >= 0), species[species >= 0]
    _require_species(model, names)
    assert places.km is not None and background.km is not None  # nosec B101  # narrows a type
    trial = Trial(
        np.vstack([places.values, background.values]),
        np.vstack([places.km, background.km]),
        np.append(np.array(names)[species], [""] * len(background)),
        _groups(model, names),
        _EVEN,
        "km" if frame.crs else "map units",
    )
    if not frame.crs:
        progress.note("The coordinates have no CRS, so the size of a block is in their own units.")
    return partial(_refit_on_fields, model, frame, trial), trial


def _groups(model: SurfaceModel, names: Sequence[str]) -> dict[str, str]:
    known = dict(zip(model.species, model.groups)) if isinstance(model, MapSpeciesModel) else {}
    return {name: known.get(name, "") for name in names}


def _require_species(model: SurfaceModel, names: Sequence[str]) -> None:
    if not set(names) & set(model.species):
        raise InputError(
            f"No record is of the model's species, such as '{model.species[0]}'. Give the records "
            "and the species field that the model was fitted with."
        )


def _require_method_inputs(
    model: SurfaceModel, records: Located, access: Sequence[Access], progress: Progress
) -> None:
    if isinstance(model, AccessibilityModel):
        needed = max(len(fit.thinning.curves) for fit in model.fits)
        if len(access) < needed:
            raise InputError("This model corrects for access. Give its roads or distance rasters.")
    if isinstance(model, IntegratedModel):
        if not model.sources or (
            len(model.sources) > 1 and model.source_field not in records.columns
        ):
            raise InputError(
                "To cross-validate a combined model, its sources must be one layer with a source "
                "field. Otherwise score it against independent surveys."
            )
        if model.surveys:
            progress.warn("The folds are fitted without the model's surveys, so scores are low.")


def _refit_on_rasters(
    model: SurfaceModel,
    study: Study,
    records: Located,
    access: Sequence[Access],
    allowed: Allowed,
    progress: Progress,
) -> SurfaceModel:
    area = study.area.copy()
    area.flat[study.pixels[~allowed(study.km(study.pixels))]] = 0
    study, records = replace(study, area=area), records.take(area.ravel()[records.pixel] > 0)
    if isinstance(model, JointModel):
        cells = (
            None if model.settings.cell_size else model.effort.cells.from_frame(model.effort.frame)
        )
        return fit_joint(study, records, model.settings, progress, cells).model
    if isinstance(model, MapSpeciesModel):
        groups = np.array(list(_groups(model, records.species_names).values()))[records.species]
        return map_species(study, records, groups, model.settings, progress, effort=False)
    own = records.of_species(np.isin(records.species_names, model.species))
    if isinstance(model, AccessibilityModel):
        forms, prior = {fit.form for fit in model.fits}, model.prior
        form = forms.pop() if len(forms) == 1 else BEST
        sizes = model.mesh_km, prior.range, prior.sd, prior.probability
        settings = accessibility.AccessibilitySettings(form, _shape(model.terms), *sizes)
        return fit_accessibility(study, own, access, settings, progress).model
    assert isinstance(model, IntegratedModel)  # nosec B101  # narrows a type
    return _refit_integrated(model, study, own, progress)


def _refit_integrated(
    model: IntegratedModel, study: Study, records: Located, progress: Progress
) -> IntegratedModel:
    sources = []
    for source in model.sources:
        own = records
        if model.source_field in records.columns:
            labels = [as_text(label).casefold() for label in records.columns[model.source_field]]
            own = records.take(np.array(labels) == source.name.casefold())
        bias = tuple(covariate.name for covariate in source.bias.covariates)
        sources.append(
            integrated.Source(source.name, own, bias, source.radius, False, source.weight)
        )
    settings = integrated.IntegratedSettings(
        tuple(covariate.name for covariate in model.terms.covariates),
        _shape(model.terms),
        any(term.kind == "product" for term in model.terms.terms),
        model.penalty,
        model.path.criterion if model.path else integrated.BIC,
        species=model.species[0],
    )
    return fit_integrated(study, sources, (), settings, progress)


def _shape(terms: Terms) -> str:
    kinds = {term.kind for term in terms.terms}
    return FLEXIBLE if "hinge" in kinds else QUADRATIC if "square" in kinds else LINEAR


def _refit_on_fields(
    model: MapSpeciesModel, frame: Frame, trial: Trial, allowed: Allowed, progress: Progress
) -> SurfaceModel:
    places, inside = Places(trial.values, trial.km), allowed(trial.km)
    seen, ground = inside & (trial.species != ""), places.take(inside & (trial.species == ""))
    names, species = np.unique(trial.species[seen], return_inverse=True)
    coded, groups = (species, tuple(names.tolist())), tuple(trial.groups[name] for name in names)
    sample = sample_of_points(
        model.terms.covariates, frame, places.take(seen), coded, ground, groups
    )
    return fit_sample(sample, batches_of(ground), model.settings, True, progress)
