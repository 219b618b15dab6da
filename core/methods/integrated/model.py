"""The integrated model as the shared tools and the model file know it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...data.covariates import Covariate
from ...data.fingerprint import Fingerprint
from ...data.model import SurfaceModel, Training
from ...data.records import Located, as_text
from ...data.terms import shape_of
from ...errors import InputError
from ...findings import Verdict
from ...progress import Progress
from .estimates import IntegratedEstimates, SourceFit
from .fit import fit_integrated
from .settings import BIC, STRAIGHT, IntegratedSettings
from .sources import Source


@dataclass(frozen=True)
class IntegratedModel(IntegratedEstimates):
    """The estimates with their settings and verdict, and the way to fit them again."""

    kind: ClassVar[str] = "integrated"
    fits_records: ClassVar[bool] = True

    # How the layer of records was split, so that it can be split alike again.
    source_field: str = ""
    species_field: str = ""
    settings: IntegratedSettings | None = None  # None in a file of format 1
    verdict: Verdict | None = None
    fingerprint: Fingerprint | None = None

    def refit_covariates(self) -> tuple[Covariate, ...]:
        bias = [covariate for source in self.sources for covariate in source.bias.covariates]
        return tuple({c.name: c for c in [*self.terms.covariates, *bias]}.values())

    def refit_fields(self) -> tuple[str, ...]:
        return (self.source_field,) if self.source_field else ()

    def check_refit(self, training: Training, progress: Progress) -> None:
        can_split = len(self.sources) == 1 or self.source_field in training.records.columns
        if not (self.sources and can_split):
            raise InputError(
                "To cross-validate a combined model, its sources must be one layer with a source "
                "field. Otherwise score it against independent surveys."
            )
        if self.surveys:
            progress.warn(
                "The folds are fitted without the model's surveys, so scores are low.",
                remedy="Score it against independent surveys, if you have any.",
                code="refit_differs",
            )
        if self.settings is None and self.path is not None:
            progress.note(
                "The model's file does not hold its `path_length`, `folds` and `seed`, so each "
                "refit takes the usual ones. Fit the model again to have its own used."
            )

    def refit(self, training: Training, progress: Progress) -> SurfaceModel:
        """Each source keeps its radius and its ground. The surveys are left out."""
        records = training.records.of_named(self.species)
        sources = [self._source(fitted, records) for fitted in self.sources]
        settings = self.settings or self._settings_from_estimates()
        is_curved = any(source.curved for source in self.sources)
        shape = settings.bias_shape if is_curved else STRAIGHT
        settings = replace(settings, bias_shape=shape, find_grounds=False)
        # A fold may hold out the whole of a small ground.
        sources = [s for s in sources if len(s.records) or s.ground is None]
        return fit_integrated(training.study, sources, (), settings, progress)

    def _source(self, fitted: SourceFit, records: Located) -> Source:
        if self.source_field in records.columns:
            labels = [as_text(label).casefold() for label in records.columns[self.source_field]]
            records = records.take(np.array(labels) == fitted.name.casefold())
        bias = tuple(covariate.name for covariate in fitted.bias.covariates)
        return Source(
            fitted.name, records, bias, fitted.radius, False, fitted.weight, fitted.ground
        )

    def _settings_from_estimates(self) -> IntegratedSettings:
        """For a file that holds no settings: those that the estimates show, and defaults."""
        return IntegratedSettings(
            habitat=tuple(covariate.name for covariate in self.terms.covariates),
            terms=shape_of(self.terms),
            products=any(term.kind == "product" for term in self.terms.terms),
            penalty=self.penalty,
            criterion=self.path.criterion if self.path else BIC,
            species=self.species[0],
        )
