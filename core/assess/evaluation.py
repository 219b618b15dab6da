"""A model's scores against surveys, each beside those of the uncorrected model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Array
from ..data.model import SurfaceModel
from ..data.points import PointTable
from ..data.records import as_text
from ..errors import InputError
from ..findings import BAD, CAUTION
from ..progress import Progress
from .predict import DENSITY, Request, predict_points
from .scores import Scores, score

SCORES = tuple(field.name for field in fields(Scores))
_YES_NO = {"true": 1, "yes": 1, "present": 1, "false": 0, "no": 0, "absent": 0}


@dataclass(frozen=True)
class SpeciesScores:
    """`others` counts the absences, or the background points."""

    species: str
    presences: int
    others: int
    corrected: Scores
    uncorrected: Scores


@dataclass(frozen=True)
class Evaluation:
    """`method` says what the model was scored against, in words."""

    species: tuple[SpeciesScores, ...]
    method: str
    surveyed: bool

    def column(self, name: str, corrected: bool = True) -> Array:
        """One score of every species."""
        chosen = (row.corrected if corrected else row.uncorrected for row in self.species)
        return np.array([getattr(scores, name) for scores in chosen])

    def mean(self, name: str, corrected: bool = True) -> float:
        """Over the species that have the score."""
        column = self.column(name, corrected)
        return float(np.nanmean(column)) if np.isfinite(column).any() else np.nan


@dataclass(frozen=True)
class Predictions:
    """Log densities (species, points), with NaN where there is none."""

    species: tuple[str, ...]
    corrected: Array
    uncorrected: Array | None

    def of(self, species: Sequence[str]) -> Predictions:
        """Those of some species."""
        rows = [self.species.index(name) for name in species]
        naive = None if self.uncorrected is None else self.uncorrected[rows]
        return Predictions(tuple(species), self.corrected[rows], naive)


def surface_predictions(
    model: SurfaceModel, values: Array, km: Array | None, progress: Progress
) -> Predictions:
    """Of a model and of its uncorrected twin."""

    def log_density_of(surfaces: SurfaceModel, stage: Progress) -> Array:
        request = Request(surfaces, tuple(range(len(surfaces.species))))
        density = predict_points(request, values, km, stage)[DENSITY]
        return np.log(np.maximum(density.astype(float), 1e-45))

    naive = model.uncorrected()
    twin = None if naive is None else log_density_of(naive, progress.quiet())
    return Predictions(model.species, log_density_of(model, progress), twin)


def presences(points: PointTable, field: str) -> Array:
    """1, 0, or NaN where the species was not searched for. Any count above zero is a presence."""
    words = [_YES_NO.get(as_text(value).casefold(), value) for value in points.columns[field]]
    counts = PointTable(None, "", {field: np.array(words, object)}, points.label).numbers(field)
    if (counts < 0).any():
        raise InputError(
            f"The field '{field}' of {points.label} holds a number below zero. Use 1 for present, "
            "0 for absent, and leave it empty where the species was not searched for."
        )
    return np.asarray(np.sign(counts))


def against_surveys(
    predictions: Predictions, surveys: Mapping[str, Array], progress: Progress
) -> Evaluation:
    """`surveys` has each species' `presences` at the predicted points."""
    valid = np.isfinite(predictions.corrected).all(axis=0)
    progress.leave_out("survey sites", int((~valid).sum()), "the model has no value there")
    predictions = predictions.of(list(surveys))
    marks = [surveys[name] for name in predictions.species]
    tests = [(valid & ~np.isnan(mark), mark == 1) for mark in marks]
    method = f"independent presences and absences at {valid.sum():,} sites"
    return Evaluation(score_species(predictions, tests, True, progress), method, True)


def warn_of_low_skill(evaluation: Evaluation, progress: Progress) -> None:
    """Make a finding of a mean AUC that is near chance."""
    auc = evaluation.mean("auc")
    # Against other species' records even a true map scores low, so less is asked there.
    poor, fair = (0.55, 0.7) if evaluation.surveyed else (0.52, 0.6)
    if auc < fair:
        progress.warn(
            f"The mean AUC is under {poor if auc < poor else fair}, where 0.5 is chance, so the "
            "maps say little of where the species are found. Try other covariates.",
            code="low_skill",
            level=BAD if auc < poor else CAUTION,
        )


def score_species(
    predictions: Predictions,
    tests: Sequence[tuple[Array, Array]],
    surveyed: bool,
    progress: Progress,
) -> tuple[SpeciesScores, ...]:
    """`tests` marks, for each species, the points to score it on and those where it is present."""
    rows = []
    skipped = []
    for index, (name, (used, present)) in enumerate(zip(predictions.species, tests)):
        progress.check()
        present = present[used]
        if present.all() or not present.any():
            skipped.append(name)
            continue
        both = [
            Scores() if maps is None else score(maps[index, used], present, surveyed)
            for maps in (predictions.corrected, predictions.uncorrected)
        ]
        rows.append(SpeciesScores(name, int(present.sum()), int((~present).sum()), *both))
    reason = f"no presences, or nothing to compare them with: {', '.join(skipped)}"
    progress.leave_out("species", len(skipped), reason)
    if not rows:
        raise InputError(
            "No species can be scored: each needs presences and absences where the model has a "
            "value. Check that the points overlap the covariates, and that the fields hold 0 and 1."
        )
    if predictions.uncorrected is None:
        progress.note("The model holds no uncorrected fit, so there is nothing to set beside it.")
    return tuple(rows)
