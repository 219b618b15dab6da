"""The audit that comes before every fit, alone, with a report and the doubtful records."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..audit.absences import absent_rows, without_absences
from ..audit.review import Review, review_with_study, review_without_study
from ..data.access import Access
from ..data.details import ROW
from ..data.inputs import CATEGORICAL, COVARIATES, RECORDS, SPECIES_FIELD, STUDY_AREA, Inputs
from ..data.layer import Layer
from ..data.records import Records
from ..data.result import Result
from ..data.settings import Declared, declare
from ..data.study import Study
from ..data.tables import Origin, ResultTable, texts
from ..io.covariates import with_classes
from ..io.importer.columns import guess_column
from ..io.layers import read_access, read_area, read_rows
from ..io.rasters import RasterBand
from ..io.study import load_study
from ..progress import Progress
from ..report.records import records_report, records_summary
from .shared.distances import ROADS, bare_study
from .shared.tool import Tool

# Without rasters, places are held against the commonest size of pixel.
_USUAL_PIXEL_KM = 1.0


@dataclass(frozen=True)
class RecordsInputs(Inputs):
    """Records, and as much as is known of the fit that they are meant for."""

    records: Layer = declare(RECORDS)
    species_field: str = declare(
        SPECIES_FIELD,
        required=False,
        help="The field that names each record's species. Left empty, it is guessed from its name.",
    )
    covariates: tuple[RasterBand, ...] = declare(
        COVARIATES,
        required=False,
        help="The rasters that you mean to fit with. They show which ground and which conditions "
        "the records leave out. Without them, places are held against pixels of 1 km.",
    )
    study_area: Layer | None = declare(STUDY_AREA)
    roads: Layer | None = declare(
        ROADS,
        help="Lines, points or polygons from which people set out. Ground that is empty only "
        "because it is far from them then counts as covered.",
    )
    categorical: tuple[RasterBand, ...] = declare(CATEGORICAL, advanced=True)


def check_records(inputs: RecordsInputs, settings: Declared, progress: Progress) -> Result:
    """Gives the table "doubtful", and how many records it holds and a fit would use."""
    layer = inputs.records
    species_field = inputs.species_field or guess_column(layer.fields, "species") or ""
    if species_field != inputs.species_field:
        progress.note(f"The species are taken from the field '{species_field}'.")
    rows = read_rows(layer, species_field, progress, with_details=True)
    records = without_absences(rows, progress)
    study = _study(inputs, records, progress.part(0.2, 0.6))
    if study is None:
        review = review_without_study(rows, records, _USUAL_PIXEL_KM, progress)
    else:
        review = review_with_study(rows, records, study, _access(inputs, progress), progress)
    _warn_of_absences(rows, records, progress)
    return Result(
        progress,
        records_summary(review),
        values={"used_records": int(review.is_used.sum()), "doubtful_records": review.doubtful},
        tables={"doubtful": partial(_doubtful, layer, review)},
        report=partial(records_report, review),
    )


def _study(inputs: RecordsInputs, records: Records, progress: Progress) -> Study | None:
    boundary = read_area(inputs.study_area, progress)
    rasters = with_classes(inputs.covariates, inputs.categorical, progress)
    if rasters:
        return load_study(rasters, progress, boundary, records)
    if boundary is None:
        progress.note("Coverage is not checked, for want of `covariates` or a `study_area`.")
        return None
    bare = bare_study(boundary, None, progress.quiet())
    return replace(bare, covariates=(), values=bare.values[:0])


def _access(inputs: RecordsInputs, progress: Progress) -> list[Access]:
    return [] if inputs.roads is None else [read_access(inputs.roads, progress)]


def _warn_of_absences(rows: Records, records: Records, progress: Progress) -> None:
    """A fit only counts them as left out. This tool is asked what is in the layer."""
    if len(records) < len(rows) and "absences" not in progress.verdict().codes:
        progress.warn(
            f"{absent_rows(rows).sum():,} of the {len(rows):,} rows say that the species was not "
            "found.",
            remedy="Effortmap's fits leave them out. Filter them out before you use other tools.",
            code="absences",
        )


def _doubtful(layer: Layer, review: Review, progress: Progress) -> ResultTable:
    reasons = review.reasons()
    picked = np.flatnonzero(reasons != "")
    columns: dict[str, Array] = {"doubt": texts(reasons[picked]), "used": review.is_used[picked]}
    rows = review.rows.take(picked)
    if layer.has_geometry:
        return ResultTable(columns, origin=Origin(layer, rows.details[ROW], tuple(layer.fields)))
    names = texts(rows.species_names[index] for index in rows.species)
    columns = {"species": names, "row": rows.details[ROW] + 1, **columns}
    return ResultTable(columns, points=rows.xy, crs=rows.crs)


CHECK_RECORDS = Tool(check_records, RecordsInputs)
