"""Map species on records and background points that carry their covariates as fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...data.covariates import Covariate
from ...data.details import Details
from ...data.points import Places, PointTable, class_covariate, usable_places
from ...data.records import Records, code_species
from ...errors import InputError
from ...geometry.crs import WGS84, Frame, transform
from ...progress import Progress
from .estimates import MapSpeciesEstimates
from .fit import batches_of, fit_sample
from .sample import sample_of_points, species_groups
from .settings import MapSpeciesSettings

_FEWEST_BACKGROUND = 50


@dataclass(frozen=True)
class FieldNames:
    """Which fields hold what. `classes` are further covariates, or some of the same."""

    species: str
    covariates: Sequence[str]
    classes: Sequence[str] = ()
    group: str = ""

    @property
    def shared(self) -> list[str]:
        """The covariate fields, which the records and the background must both have."""
        return list(dict.fromkeys([*self.covariates, *self.classes]))


@dataclass(frozen=True)
class FieldData:
    """The usable rows of both tables. `places` has the covariates and the km of `records`."""

    covariates: list[Covariate]
    frame: Frame | None
    records: Records
    places: Places
    background: Places

    def take(self, keep: Array) -> FieldData:
        """With the records picked by a boolean array."""
        return replace(self, records=self.records.take(keep), places=self.places.take(keep))


def usable_data(
    records: PointTable,
    details: Details,
    background: PointTable,
    names: FieldNames,
    progress: Progress,
) -> FieldData:
    """Leave out the rows that lack something, and count them. `details` are those of `records`.

    The background stands for the study area: points spread evenly, or at random, over it.
    """
    if not names.shared:
        raise InputError("No covariate was chosen. Choose at least one field.")
    covariates = [
        class_covariate(name, (records, background)) if name in names.classes else Covariate(name)
        for name in names.shared
    ]
    frame = _frame(records, background, progress)
    _, available = usable_places(background, covariates, frame, "background points", progress)
    if len(available) < _FEWEST_BACKGROUND:
        raise InputError(
            f"Only {len(available)} points of {background.label} can serve as background. "
            "Give some thousands, spread over the study area."
        )
    usable, places = usable_places(records, covariates, frame, "records", progress)
    rows = records.take(usable)
    species, species_names = code_species(rows.columns[names.species], progress)
    named = species >= 0
    progress.leave_out("records", int((~named).sum()), "no species name")
    if not named.any():
        raise InputError(f"The field '{names.species}' is empty. Choose the species' field.")
    _require_overlap(places.take(named), available, records, background)
    xy = np.full((len(rows), 2), np.nan) if rows.xy is None else rows.xy
    coded = Records(
        xy, rows.crs, species, species_names, rows.label, rows.columns, details.take(usable)
    )
    return FieldData(covariates, frame, coded, places, available).take(named)


def fit_from_fields(
    data: FieldData,
    labels: Array | None,
    settings: MapSpeciesSettings,
    progress: Progress,
    hold_out: bool = False,
) -> MapSpeciesEstimates:
    """Fit with `fit_sample`. `labels` has each record's group."""
    records = data.records
    groups = species_groups(records.species, records.species_names, labels, progress)
    coded = records.species, records.species_names
    sample = sample_of_points(
        data.covariates, data.frame, data.places, coded, data.background, groups
    )
    model = fit_sample(sample, batches_of(data.background), settings, False, progress, hold_out)
    return replace(model, source_crs=records.crs)


def _frame(records: PointTable, background: PointTable, progress: Progress) -> Frame | None:
    """The plane on which the spatial term is laid out, or None if there are no coordinates."""
    if records.xy is None or background.xy is None:
        bare = records if records.xy is None else background
        progress.note(f"There are no coordinates in {bare.label}, so there is no spatial term.")
        return None
    if not np.isfinite(background.xy).all(axis=1).any():
        raise InputError(f"No point of {background.label} has coordinates. Choose another layer.")
    if records.crs and background.crs:
        # Not the layer's own projection, or the spatial term would turn with the CRS.
        return Frame.around(transform(background.xy, background.crs, WGS84), WGS84)
    return Frame("", 1.0)


def _require_overlap(
    sites: Places, background: Places, record_table: PointTable, background_table: PointTable
) -> None:
    if sites.km is None or background.km is None:
        return
    margin = np.ptp(background.km, axis=0).max() / 10
    near = (sites.km >= background.km.min(axis=0) - margin) & (
        sites.km <= background.km.max(axis=0) + margin
    )
    if near.all(axis=1).mean() < 0.5:
        raise InputError(
            f"Most points of {record_table.label} lie away from those of {background_table.label}. "
            "The background must cover the same region, in the same coordinates. Check both "
            "layers' CRS."
        )
