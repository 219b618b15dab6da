"""What a model file holds: every stored name, its type, and the axes of its arrays.

The names on the left are the file's, and never change. `model_codec.Record` says how to add a field
or to rename one in the code. Settings need no entry: their declarations give their types.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..data import settings
from ..data.covariates import Covariate
from ..data.fingerprint import Fingerprint
from ..data.model import Coefficient
from ..data.standing import Standing
from ..data.study import Study
from ..data.terms import Term, Terms
from ..findings import LEVELS, Finding, Verdict
from ..geometry.crs import Frame
from ..geometry.grid import Grid
from ..geometry.polygons import Polygons
from ..geometry.triangulation import Triangulation
from ..methods.accessibility import effort
from ..methods.accessibility.estimates import Criteria, Marginal, SpeciesFit
from ..methods.accessibility.model import AccessibilityModel
from ..methods.accessibility.settings import AccessibilitySettings
from ..methods.accessibility.thinning import Curve, Thinning
from ..methods.counts.model import CountModel, Surface
from ..methods.counts.quadrature import Cells
from ..methods.counts.settings import DensitySettings, EffortSettings
from ..methods.integrated.estimates import PenaltyPath, RadiusProfile, SourceFit, SurveyFit
from ..methods.integrated.ground import Ground
from ..methods.integrated.model import IntegratedModel
from ..methods.integrated.settings import IntegratedSettings
from ..methods.joint.estimates import Effort
from ..methods.joint.model import JointModel
from ..methods.joint.settings import JointSettings
from ..methods.joint.smooth import Ranking, Smooth
from ..methods.joint.surfaces import Surfaces
from ..methods.mapspecies.estimates import GroupEffort
from ..methods.mapspecies.model import MapSpeciesModel
from ..methods.mapspecies.settings import MapSpeciesSettings
from ..numerics.laplace.latent_poisson import Covariance
from ..numerics.laplace.matern import MaternPrior
from ..numerics.mcmc.convergence import Diagnostics
from ..numerics.mcmc.sampler import Posterior
from .model_codec import BOOLEAN, INTEGER, REAL, TEXT, ByName, Codec, Many, Maybe, Numbers, Record


def _settings(
    cls: type[settings.Declared], renamed: Mapping[str, str] | None = None, **undeclared: Codec
) -> Record:
    in_file = {attribute: name for name, attribute in (renamed or {}).items()}
    declared = settings.declarations(cls).items()
    stored = {in_file.get(name, name): _setting(declaration) for name, declaration in declared}
    return Record(cls, {**stored, **undeclared}, renamed)


def _setting(declaration: settings.Declaration) -> Codec:
    codecs: dict[type, Codec] = {
        settings.Number: INTEGER if getattr(declaration, "whole", False) else REAL,
        settings.Numbers: Many(REAL),
        settings.Choice: TEXT,
        settings.Choices: Many(TEXT),
        settings.Flag: BOOLEAN,
        settings.Text: TEXT,
        settings.Names: Many(TEXT),
        settings.Rows: Many(Many(TEXT, "columns")),
    }
    codec = codecs[type(declaration)]
    return Maybe(codec) if declaration.default is None else codec


def _all(codec: Codec, *names: str) -> dict[str, Codec]:
    return dict.fromkeys(names, codec)


# What the methods share.

_FINDING = Record(
    Finding,
    {**_all(TEXT, "code", "level", "text", "remedy"), "species": Many(TEXT)},
    fits_together=lambda finding: finding.level in LEVELS,
)
VERDICT = Record(
    Verdict,
    {"summary": TEXT, "findings": Many(_FINDING), **_all(Many(TEXT), "checked", "assumptions")},
)
_VERDICT = Maybe(VERDICT)
_FINGERPRINT = Maybe(
    Record(
        Fingerprint,
        {"hashes": Numbers("hashes"), "bits": INTEGER, "cube": REAL, "on_earth": BOOLEAN},
        fits_together=lambda fingerprint: 0 < fingerprint.bits <= 32 and fingerprint.cube > 0,
    )
)
_FRAME = Record(Frame, {"crs": TEXT, "km_per_unit": REAL})
_POLYGONS = Record(
    Polygons,
    {
        "xy": Numbers("vertices", "coordinates"),
        **_all(Numbers("rings"), "ring_sizes", "ring_polygon", "ring_is_hole"),
        **_all(TEXT, "crs", "label"),
    },
    fits_together=lambda polygons: polygons.ring_sizes.sum() == len(polygons.xy),
)
_COVARIATE = Record(Covariate, {"name": TEXT, "categorical": BOOLEAN, "labels": ByName(TEXT)})
_TERM = Record(
    Term, {"name": TEXT, "kind": TEXT, "covariate": INTEGER, "other": INTEGER, "at": REAL}
)
_TERMS = Record(
    Terms,
    {
        "covariates": Many(_COVARIATE, "covariates"),
        "terms": Many(_TERM),
        **_all(Numbers("covariates"), "mean", "sd", "low", "high"),
        "background": Numbers("", ""),
    },
    fits_together=lambda terms: all(
        max(term.covariate, term.other) < len(terms.covariates) for term in terms.terms
    ),
)

# The joint model and Map species.


def _has_all_columns(surfaces: Any) -> bool:
    bumps = sum(len(smooth.centres) for smooth in surfaces.smooths)
    columns = 1 + len(surfaces.terms) + bumps
    covariates = len(surfaces.terms.covariates)
    return bool(surfaces.estimate.shape[1] == columns and surfaces.typical.shape[1] == covariates)


_RANKING = Record(
    Ranking,
    {
        "covariates": Numbers("covariates"),
        **_all(Numbers("covariates", "knots"), "knots", "scores"),
    },
)
_SMOOTH = Record(
    Smooth,
    {"centres": Numbers("", ""), "reach": REAL, "frame": Maybe(_FRAME), "ranking": Maybe(_RANKING)},
)
_SURFACE_FIELDS = {
    "species": Many(TEXT, "species"),
    "terms": _TERMS,
    "smooths": Many(_SMOOTH),
    "estimate": Numbers("species", "columns"),
    "root": Numbers("species", "columns", ""),
    "typical": Numbers("species", "covariates"),
    "log_mean": Numbers("species"),
    "centre": Numbers("species", "columns"),
    "clamped": Numbers("species"),
}
_SHARED_EFFORT_FIELDS = {
    **_SURFACE_FIELDS,
    **_all(Numbers("species"), "records", "clustering"),
    "naive": Maybe(Record(Surfaces, _SURFACE_FIELDS, fits_together=_has_all_columns)),
    "verdict": _VERDICT,
    "fingerprint": _FINGERPRINT,
}
_EFFORT = Record(
    Effort,
    {
        "frame": _FRAME,
        "cells": _POLYGONS,
        **_all(Numbers("cells"), "records", "area", "log_effort", "log_effort_se"),
    },
)
_JOINT = Record(
    JointModel,
    {
        **_SHARED_EFFORT_FIELDS,
        "effort": _EFFORT,
        "settings": _settings(JointSettings, {"strength": "penalty_strength"}),
        "condition_number": REAL,
    },
    fits_together=_has_all_columns,
)
_STANDING = Record(
    Standing,
    {
        **_all(TEXT, "species", "level", "code", "reason"),
        "records": INTEGER,
        **_all(REAL, "interval", "contrast", "auc", "auc_error", "auc_uncorrected"),
        **_all(REAL, "auc_even", "auc_even_uncorrected"),
    },
    fits_together=lambda standing: standing.level in LEVELS,
)
_MAP_SPECIES = Record(
    MapSpeciesModel,
    {
        **_SHARED_EFFORT_FIELDS,
        "groups": Many(TEXT, "species"),
        "log_abundance": Numbers("species"),
        "settings": _settings(MapSpeciesSettings),
        "source_crs": TEXT,
        "efforts": Many(Record(GroupEffort, {"group": TEXT, "effort": _EFFORT})),
        "standing": Many(_STANDING),
    },
    fits_together=_has_all_columns,
)

# The accessibility model.

_MARGINAL = Record(Marginal, _all(REAL, "mean", "sd", "lower", "median", "upper"))
_CURVE = Record(Curve, {"name": TEXT, "form": TEXT, "knots": Numbers()})
_EFFORT_CURVE = Record(
    effort.EffortCurve,
    {
        "covariate": _COVARIATE,
        "knots": Numbers(),
        **_all(REAL, "least", "offset", "unit"),
        "has_step": BOOLEAN,
    },
)
_RASTER_EFFORT = Record(
    effort.Effort,
    {
        "basis": Record(effort.EffortBasis, {"curves": Many(_EFFORT_CURVE), "centre": Numbers()}),
        "estimate": Numbers("terms"),
        "covariance": Numbers("terms", "terms"),
        "highest": REAL,
    },
    fits_together=lambda one: len(one.basis.priors()) == len(one.basis.centre) == len(one.estimate),
)
_SPECIES_FIT = Record(
    SpeciesFit,
    {
        "form": TEXT,
        "records": INTEGER,
        "field": Numbers("nodes"),
        "effects": Numbers("coefficients"),
        "covariance": Record(Covariance, _all(Numbers(), "corners", "cross", "coefficients")),
        "thinning": Record(Thinning, {"curves": Many(_CURVE), "draws": Numbers()}),
        "range_km": _MARGINAL,
        "field_sd": _MARGINAL,
        "criteria": Record(Criteria, _all(REAL, "dic", "waic", "lpml", "log_evidence")),
        "effort": _RASTER_EFFORT,
    },
)
_ACCESSIBILITY = Record(
    AccessibilityModel,
    {
        "species": Many(TEXT, "species"),
        "terms": _TERMS,
        "frame": _FRAME,
        "mesh": Record(Triangulation, _all(Numbers("", ""), "nodes", "triangles")),
        "mesh_km": REAL,
        "prior": Record(MaternPrior, _all(REAL, "range", "sd", "probability")),
        "fits": Many(_SPECIES_FIT, "species"),
        "plain_fits": Many(_SPECIES_FIT),
        "sample": Many(Numbers("points", "")),
        "settings": Maybe(_settings(AccessibilitySettings)),
        "verdict": _VERDICT,
        "fingerprint": _FINGERPRINT,
    },
    fits_together=lambda model: all(
        len(fit.effects) == 1 + len(model.terms) and len(fit.field) == len(model.mesh.nodes)
        for fit in (*model.fits, *model.plain_fits)
    ),
)

# The integrated model.

_COEFFICIENT = Record(
    Coefficient,
    {
        **_all(TEXT, "species", "source", "term"),
        **_all(REAL, "estimate", "std_error", "lower", "upper", "standardised"),
    },
)
_GRID = Record(
    Grid, {"crs": TEXT, **_all(REAL, "left", "top", "dx", "dy"), **_all(INTEGER, "width", "height")}
)
_GROUND = Record(
    Ground,
    {"grid": _GRID, "shares": Numbers("", ""), "given": BOOLEAN},
    fits_together=lambda ground: ground.shares.shape == ground.grid.shape,
)
_SOURCE_FIT = Record(
    SourceFit,
    {
        "name": TEXT,
        "records": INTEGER,
        "weight": REAL,
        "bias": _TERMS,
        "bias_estimate": Numbers("terms"),
        "radius": REAL,
        "profile": Maybe(Record(RadiusProfile, _all(Numbers("radii"), "radii", "gain"))),
        "ground": Maybe(_GROUND),
    },
)
_SURVEY_FIT = Record(
    SurveyFit,
    {
        **_all(TEXT, "name", "link"),
        **_all(INTEGER, "sites", "visits", "detected_sites"),
        **_all(REAL, "weight", "site_area", "detection"),
    },
)
_PENALTY_PATH = Record(
    PenaltyPath,
    {
        "criterion": TEXT,
        "chosen": INTEGER,
        "labels": Many(Many(TEXT), "coefficients"),
        "estimates": Numbers("penalties", "coefficients"),
        **_all(Numbers("penalties"), "sizes", "freedom", "scores"),
    },
)
_STUDY = Record(
    Study,
    {
        "grid": _GRID,
        "frame": _FRAME,
        "covariates": Many(_COVARIATE, "covariates"),
        "values": Numbers("covariates", "rows", "columns"),
        "area": Numbers("rows", "columns"),
        "boundary": Maybe(_POLYGONS),
    },
)
_INTEGRATED = Record(
    IntegratedModel,
    {
        "species": Many(TEXT),
        "terms": _TERMS,
        "estimate": Numbers("coefficients"),
        "covariance": Numbers("coefficients", "coefficients"),
        "table": Many(_COEFFICIENT),
        "sources": Many(_SOURCE_FIT),
        "surveys": Many(_SURVEY_FIT),
        "path": Maybe(_PENALTY_PATH),
        "log_likelihood": REAL,
        "expected": _STUDY,
        "uncorrected_estimate": Maybe(Numbers("coefficients")),
        "uncorrected_covariance": Maybe(Numbers("coefficients", "coefficients")),
        **_all(TEXT, "penalty", "variance_method", "source_field", "species_field"),
        "settings": Maybe(_settings(IntegratedSettings, habitat=Maybe(Many(TEXT)))),
        "verdict": _VERDICT,
        "fingerprint": _FINGERPRINT,
    },
    fits_together=lambda model: (
        len(model.species) == 1 and len(model.estimate) == 1 + len(model.terms)
    ),
)

# Counts in cells.

_DIAGNOSTICS = Record(Diagnostics, _all(Numbers("quantities"), "ess", "rhat"))
_POSTERIOR = Record(
    Posterior,
    {
        "log_rate": Numbers("draws", "cells"),
        "coefficients": Numbers("draws", "coefficients"),
        "hyperparameters": ByName(Numbers("draws")),
        "near_bound": Numbers("cells"),
        **_all(INTEGER, "chains", "spacing", "extensions"),
        **_all(_DIAGNOSTICS, "parameter_checks", "node_checks"),
    },
)
_CELLS = Record(
    Cells, {"polygons": _POLYGONS, "frame": _FRAME, **_all(Numbers(), "links", "bridges")}
)
_SURFACE = Record(Surface, {"name": TEXT, "counts": Numbers("cells"), "posterior": _POSTERIOR})
_COUNTS = Record(
    CountModel,
    {
        "quantity": TEXT,
        "cells": _CELLS,
        "surfaces": Many(_SURFACE),
        "distribution": TEXT,
        "bound": REAL,
        "buffer": INTEGER,
        "threshold": Maybe(REAL),
        "terms": Maybe(_TERMS),
        "inherited_doubts": Many(TEXT),
        "effort_settings": Maybe(_settings(EffortSettings, spacing=INTEGER)),
        "density_settings": Maybe(_settings(DensitySettings, spacing=INTEGER)),
        "verdict": _VERDICT,
        "ground_km2": Maybe(REAL),
    },
    renamed={"inherited_doubts": "effort_warnings"},
    fits_together=lambda model: all(
        len(surface.counts) == surface.posterior.log_rate.shape[1] == len(model.cells)
        for surface in model.surfaces
    ),
)

SCHEMAS = {
    JointModel.kind: _JOINT,
    MapSpeciesModel.kind: _MAP_SPECIES,
    AccessibilityModel.kind: _ACCESSIBILITY,
    IntegratedModel.kind: _INTEGRATED,
    CountModel.kind: _COUNTS,
}
