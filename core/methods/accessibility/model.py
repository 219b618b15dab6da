"""The accessibility model as the shared tools and the model file know it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ...data.covariates import Covariate
from ...data.fingerprint import Fingerprint
from ...data.model import SurfaceModel, Training
from ...data.terms import shape_of
from ...errors import InputError
from ...findings import Verdict
from ...progress import Progress
from .effort import split_effort
from .estimates import AccessibilityEstimates
from .fit import fit_accessibility
from .settings import AccessibilitySettings
from .thinning import BEST


@dataclass(frozen=True)
class AccessibilityModel(AccessibilityEstimates):
    """The estimates with their settings and verdict, and the way to fit them again."""

    kind: ClassVar[str] = "accessibility"
    fits_records: ClassVar[bool] = True

    settings: AccessibilitySettings | None = None  # None in a file of format 1
    verdict: Verdict | None = None
    fingerprint: Fingerprint | None = None

    def refit_covariates(self) -> tuple[Covariate, ...]:
        of_effort = (curve.covariate for curve in self.fits[0].effort.basis.curves)
        return (*self.covariates(), *of_effort)

    def check_refit(self, training: Training, progress: Progress) -> None:
        needed = max(len(fit.thinning.curves) for fit in self.fits)
        if len(training.distances) < needed:
            raise InputError("This model corrects for access. Give its `roads` or `distance`.")
        if self.settings is None:
            progress.note("The model's file holds no seed, so the folds use the default one.")

    def refit(self, training: Training, progress: Progress) -> SurfaceModel:
        """The mesh, the prior and a form that all species chose stay as they were chosen."""
        forms = {fit.form for fit in self.fits}
        settings = replace(
            self.settings or AccessibilitySettings(terms=shape_of(self.terms)),
            form=forms.pop() if len(forms) == 1 else BEST,
            mesh_size=self.mesh_km,
            prior_range=self.prior.range,
            prior_sd=self.prior.sd,
            prior_probability=self.prior.probability,
        )
        records = training.records.of_named(self.species)
        study, effort = split_effort(training.study, len(self.fits[0].effort.basis.curves))
        fit = fit_accessibility(study, records, training.distances, settings, progress, effort)
        return fit.estimates
