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
from ..numerics.concordance import Concordance, concordance
from ..progress import Progress
from .predict import DENSITY, Request, predict_points
from .scores import Scores, score

SCORES = tuple(field.name for field in fields(Scores))
_YES_NO = {"true": 1, "yes": 1, "present": 1, "false": 0, "no": 0, "absent": 0}
# What a species' presences may be set against.
ABSENCES = "absences"
OTHER_SPECIES = "the held-out records of the other species, which carry the same bias"
EVEN_GROUND = "an even background, which favours the uncorrected map"
SEARCHED_GROUND = "a background weighted by effort"


@dataclass(frozen=True)
class Test:
    """Marks the points that a species is scored on, and its presences. It names the rest."""

    used: Array
    present: Array
    against: str


@dataclass(frozen=True)
class SpeciesScores:
    """`others` counts the absences, or the background points."""

    species: str
    presences: int
    others: int
    corrected: Scores
    uncorrected: Scores
    against: str  # what the others are
    gain: Concordance | None  # the AUC that the correction adds
    contrast: float  # as in `Standing`, over these points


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


def where_predicted(
    predictions: Predictions, surveys: Mapping[str, Array], progress: Progress
) -> dict[str, Array]:
    """Each species' `presences`, with NaN too at the points that have no prediction."""
    valid = np.isfinite(predictions.corrected).all(axis=0)
    progress.leave_out("survey sites", int((~valid).sum()), "the model has no value there")
    return {name: np.where(valid, marks, np.nan) for name, marks in surveys.items()}


def against_surveys(
    predictions: Predictions, surveys: Mapping[str, Array], progress: Progress
) -> tuple[SpeciesScores, ...]:
    """`surveys` is from `where_predicted`."""
    tests = [Test(~np.isnan(marks), marks == 1, ABSENCES) for marks in surveys.values()]
    sites = np.arange(predictions.corrected.shape[1])
    return score_species(predictions.of(list(surveys)), tests, sites, progress)


def score_species(
    predictions: Predictions, tests: Sequence[Test], unit: Array, progress: Progress
) -> tuple[SpeciesScores, ...]:
    """Each species has a test. `unit` (points,) numbers the independent sites or blocks."""
    rows = []
    skipped = []
    for name, test in zip(predictions.species, tests):
        progress.check()
        present = test.present[test.used]
        if present.all() or not present.any():
            skipped.append(name)
        else:
            rows.append(_scored(predictions.of([name]), test, unit))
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


def _scored(predictions: Predictions, test: Test, unit: Array) -> SpeciesScores:
    """Of the one species that `predictions` has."""
    present = test.present[test.used]
    corrected = predictions.corrected[0, test.used]
    surveyed = test.against == ABSENCES
    plain = Scores()
    gain = None
    if predictions.uncorrected is not None:
        uncorrected = predictions.uncorrected[0, test.used]
        plain = score(uncorrected, present, surveyed)
        points = present, unit[test.used], int(unit.max()) + 1
        gain = concordance(corrected, *points) - concordance(uncorrected, *points)
    counts = int(present.sum()), int((~present).sum())
    scores = score(corrected, present, surveyed)
    density = np.exp(corrected - corrected.max())
    contrast = float(np.abs(density / density.mean() - 1).mean() / 2)
    name = predictions.species[0]
    return SpeciesScores(name, *counts, scores, plain, test.against, gain, contrast)
