"""Preparing a cross-validation: the points to score, and a model's refit on part of its area."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array, even_sample, strided
from ..audit.audit import audit
from ..audit.points import audit_points
from ..data.access import Access
from ..data.details import Details
from ..data.fingerprint import by_species
from ..data.model import PointTraining, SurfaceModel, Training
from ..data.points import PointTable, usable_places
from ..data.quadrature import pixel_quadrature
from ..data.records import Located, Records, code_species
from ..errors import InputError
from ..geometry.crs import Frame
from ..progress import Progress
from .cross_validation import Allowed, Refit, Trial
from .evaluation import EVEN_GROUND, SEARCHED_GROUND

_BACKGROUND = 5000
_RECORDS_LOOKED_UP = 5000


def audited(
    model: SurfaceModel,
    training: Training,
    effort: Array | None,
    keep_stacked: bool,
    progress: Progress,
) -> Training:
    """The records and the area as the audit before a fit leaves them.

    Held-out blocks share any fault of the whole download, so the scores cannot show it.
    """
    study = training.study
    habitat = len(model.covariates())
    biases = zip(study.covariates[habitat:], study.values[habitat:])
    access = [*training.distances, *(Access(c.name, image=image) for c, image in biases)]
    if effort is not None:
        access.append(Access("effort", image=effort))
    with _without_repeats(progress) as auditing:
        checked = audit(study, training.records, auditing, keep_stacked, access)
    return replace(training, study=checked.study, records=checked.records)


@contextmanager
def _without_repeats(progress: Progress) -> Iterator[Progress]:
    """Passes on only the findings of codes that the model's own verdict has not brought."""
    aside = replace(progress, findings=[], on_warning=lambda _: None)
    yield aside
    known = progress.verdict().codes
    progress.add_findings(finding for finding in aside.findings if finding.code not in known)


def on_rasters(
    model: SurfaceModel, training: Training, effort: Array | None, progress: Progress
) -> tuple[Refit, Trial]:
    """`effort`, an image on the study's grid, weights the background."""
    study = training.study
    records = _named_as_model(model, training.records, progress)
    training = replace(training, records=records)
    _require_species(model, records.species_names)
    model.check_refit(training, progress)
    _warn_of_other_records(model, records, progress)
    pixels = _background_pixels(training, effort)
    habitat = slice(len(model.covariates()))
    trial = Trial(
        np.vstack([records.values, study.at(pixels)])[:, habitat],
        np.vstack([records.km, study.km(pixels)]),
        np.append(np.array(records.species_names)[records.species], [""] * len(pixels)),
        _groups(model, records.species_names),
        EVEN_GROUND if effort is None else SEARCHED_GROUND,
    )
    return partial(_refit_on_rasters, model, training), trial


def on_fields(
    model: SurfaceModel,
    records: PointTable,
    details: Details,
    field: str,
    background: PointTable,
    keep_stacked: bool,
    progress: Progress,
) -> tuple[Refit, Trial]:
    """For covariates that are fields of the records and of background points. It audits them."""
    if not model.fits_points or records.xy is None or background.xy is None:
        raise InputError(
            "Cross-validation on background points needs a model from `fit_from_fields()`, and "
            "coordinates in both layers. For any other model, give its covariates as rasters."
        )
    frame = model.location_frame() or _frame_of(background.xy, background.crs)
    covariates = model.covariates()
    _, available = usable_places(background, covariates, frame, "background points", progress)
    usable, places = usable_places(records, covariates, frame, "records", progress)
    codes, names = code_species(records.columns[field][usable], progress)
    progress.leave_out("records", int((codes < 0).sum()), "no species name")
    _require_species(model, names)
    rows = Records(records.xy[usable], records.crs, codes, names, details=details.take(usable))
    seen = rows.take(codes >= 0)
    places = places.take(codes >= 0)
    _warn_of_other_records(model, seen, progress)
    with _without_repeats(progress) as auditing:
        keep = audit_points(seen, places, available, covariates, keep_stacked, auditing)
    places = places.take(keep)
    species = np.array(names)[seen.species[keep]]
    assert places.km is not None and available.km is not None  # nosec B101  # narrows a type
    trial = Trial(
        np.vstack([places.values, available.values]),
        np.vstack([places.km, available.km]),
        np.append(species, [""] * len(available)),
        _groups(model, names),
        EVEN_GROUND,
        "km" if frame.crs else "map units",
    )
    if not frame.crs:
        progress.note("The coordinates have no CRS, so the size of a block is in their own units.")
    training = PointTraining(frame, places, species, available)
    return partial(_refit_on_points, model, training), trial


def _frame_of(xy: Array, crs: str) -> Frame:
    return Frame.around(xy, crs) if crs else Frame("", 1.0)


def _named_as_model(model: SurfaceModel, records: Located, progress: Progress) -> Located:
    names = records.species_names
    if len(names) == len(model.species) == 1 and names != model.species:
        progress.warn(
            f"The records are named '{names[0]}', and are taken to be of the model's species, "
            f"'{model.species[0]}'.",
            remedy="If they are of another species, give the records of the fit.",
            code="other_records",
        )
        return replace(records, species_names=model.species)
    return records


def _warn_of_other_records(model: SurfaceModel, records: Records, progress: Progress) -> None:
    """The folds are fitted afresh, so with other records they would score another model."""
    if model.fingerprint is None or (model.fingerprint.on_earth and not records.crs):
        return
    progress.checked("that the records are those of the fit")
    own = records.of_named(model.species)
    own = own.take(strided(np.arange(len(own)), _RECORDS_LOOKED_UP))
    parts = by_species(own.xy, own.crs, own.species, own.species_names)
    share = np.concatenate([model.fingerprint.holds(part) for part in parts]).mean()
    if share < 0.5:
        progress.warn(
            f"Only {share:.0%} of these records were in the fit, so the scores are those of a "
            "new fit to them, and say little of the model that was given.",
            remedy="Give the records of the fit.",
            code="other_records",
        )


def _background_pixels(training: Training, effort: Array | None) -> Array:
    study = training.study
    if effort is not None:
        rate = study.area.ravel()[study.pixels] * effort.ravel()[study.pixels]
        if not (rate >= 0).all() or not rate.any():
            raise InputError("Effort must be zero or more everywhere, and above zero somewhere.")
        return np.asarray(study.pixels[even_sample(rate, _BACKGROUND)])
    return pixel_quadrature(study, _BACKGROUND).pixel


def _groups(model: SurfaceModel, names: Sequence[str]) -> dict[str, str]:
    known = dict(zip(model.species, model.effort_groups()))
    return {name: known.get(name, "") for name in names}


def _require_species(model: SurfaceModel, names: Sequence[str]) -> None:
    if not set(names) & set(model.species):
        raise InputError(
            f"No record is of the model's species, such as '{model.species[0]}'. Give the records "
            "and the species field that the model was fitted with."
        )


def _refit_on_rasters(
    model: SurfaceModel, training: Training, allowed: Allowed, progress: Progress
) -> SurfaceModel:
    """The area that is held out leaves the study area, and its records with it."""
    study = training.study
    area = study.area.copy()
    area.flat[study.pixels[~allowed(study.km(study.pixels))]] = 0
    records = training.records.take(area.ravel()[training.records.pixel] > 0)
    return model.refit(Training(replace(study, area=area), records, training.distances), progress)


def _refit_on_points(
    model: SurfaceModel, training: PointTraining, allowed: Allowed, progress: Progress
) -> SurfaceModel:
    records = training.records
    background = training.background
    assert records.km is not None and background.km is not None  # nosec B101  # narrows a type
    kept = allowed(records.km)
    kept_background = background.take(allowed(background.km))
    part = PointTraining(
        training.frame, records.take(kept), training.species[kept], kept_background
    )
    return model.refit_on_points(part, progress)
