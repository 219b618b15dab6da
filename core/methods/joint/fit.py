"""The joint model of effort and many species, from records to result."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...arrays import Array
from ...data.quadrature import pixel_quadrature
from ...data.records import Located
from ...data.study import Study
from ...errors import DesignError
from ...geometry.polygons import Polygons
from ...numerics.penalties import NO_PENALTY
from ...progress import Progress
from .cell_size import choose_layout, size_advice, suggest_size
from .design import CellTally, JointDesign, make_design
from .diagnostics import warn_of_fit, warn_of_maps, warn_of_uneven_effort
from .estimates import Effort, JointEstimates
from .identifiability import DesignCheck, check_design
from .likelihood import Sums
from .mesh import TileMesh
from .problem import NOT_IDENTIFIABLE, Solved, solve_layout
from .quadrature import CellQuadrature
from .scaling import scale_maps
from .settings import JointSettings
from .single_species import fit_alone
from .standard_errors import Inference, estimate
from .surfaces import Surfaces, roots_of, scaled_to_mean, study_batches, typical_values, unscaled


@dataclass(frozen=True)
class JointFit:
    """The model, and what its report needs beside it."""

    model: JointEstimates
    design: JointDesign
    check: DesignCheck


def fit_joint(
    study: Study,
    records: Located,
    settings: JointSettings,
    progress: Progress,
    cells: Polygons | None = None,
    maps: bool = True,
    uncorrected: bool = True,
) -> JointFit:
    """Fit on the user's `cells`, or else on a mesh of our own.

    Without `maps`, only effort and coefficients are made: the model must not be used to predict.
    With `uncorrected`, the maps come with those of a fit that takes effort to be even.
    """
    ground = CellQuadrature(study)
    layout = choose_layout(ground, records, cells, settings, progress.part(0, 0.1))
    design = make_design(layout, settings, progress.quiet())
    check = check_design(design, progress)
    if not check.identifiable:
        size = suggest_size(ground, records, layout.mesh.size, settings, progress)
        raise DesignError(f"{check.refusal()} {size_advice(size)}")
    return fit_design(design, check, settings, progress.part(0.1, 1), maps, uncorrected)


def fit_design(
    design: JointDesign,
    check: DesignCheck,
    settings: JointSettings,
    progress: Progress,
    maps: bool = True,
    uncorrected: bool = True,
) -> JointFit:
    """Fit a design that has been found identifiable."""
    remedy = "Use fewer species or covariates, linear terms, or `map_species()`."
    limits.require_at_most(design.used.sum(), limits.JOINT_COEFFICIENTS, "coefficients", remedy)
    couplings, remedy = (
        design.used.size * float(design.kept.sum()),
        f"{remedy} Or use larger cells.",
    )
    limits.require_at_most(couplings, limits.JOINT_COUPLINGS, "coefficients times cells", remedy)
    solved = solve_layout(design.layout, design, settings, progress.part(0, 0.6))
    if solved.design is not design:
        design, check = solved.design, check_design(solved.design, progress)
    try:
        stage = progress.part(0.6, 0.75)
        found = estimate(solved.likelihood, solved.sums, solved.solution, settings.robust, stage)
    except np.linalg.LinAlgError:
        raise DesignError(NOT_IDENTIFIABLE) from None
    model = _model(solved, found, settings)
    warn_of_fit(model, check, found, progress)
    warn_of_uneven_effort(solved, progress)
    if maps:
        model = scale_maps(model, design.layout.study, progress.part(0.75, 0.85))
        warn_of_maps(model, design, progress)
    if maps and uncorrected:
        model = replace(model, naive=_uncorrected(model, design, progress.part(0.85, 1)))
    return JointFit(model, design, check)


def _model(solved: Solved, found: Inference, settings: JointSettings) -> JointEstimates:
    design, tally = solved.design, solved.design.tally
    layout = design.layout
    typical = typical_values(design.terms, tally.species, layout.study.at(tally.pixel), tally.count)
    if isinstance(layout.mesh, TileMesh):
        settings = replace(settings, cell_size=layout.mesh.size, cell_shape=settings.shape)
    else:
        settings = replace(settings, cell_size=None, cell_shape=None)
    if settings.penalty != NO_PENALTY:
        settings = replace(settings, penalty_strength=solved.solution.strength)
    surfaces = unscaled(
        tally.names, design.terms, (), found.theta, roots_of(found.covariance), typical
    )
    return JointEstimates(
        **vars(surfaces),
        effort=effort_on(layout, design.kept, found.log_effort, found.log_effort_se),
        records=tally.by_species(),
        settings=settings,
        condition_number=found.condition_number,
        clustering=found.clustering,
    )


def effort_on(layout: CellTally, kept: Array, log_effort: Array, error: Array) -> Effort:
    """Effort over the whole mesh, from its values in the kept cells."""
    whole = np.full((2, len(kept)), np.nan)
    whole[:, kept] = log_effort, error
    return Effort(layout.study.frame, layout.mesh.polygons, layout.records, layout.area, *whole)


def _uncorrected(model: JointEstimates, design: JointDesign, progress: Progress) -> Surfaces:
    """The same terms fitted to the same species as if effort were even everywhere."""
    study, terms = design.layout.study, design.terms

    def columns_at(pixels: Array) -> Array:
        return terms.matrix(terms.known(study.at(pixels)), intercept=True)

    tally = design.layout.tally.of_species(design.kept_species)
    pooled = replace(tally, cell=np.zeros_like(tally.cell))
    sums = Sums.of(pooled, columns_at, progress.check).by_species(len(tally.names))
    points = pixel_quadrature(study, max(10_000_000 // len(tally.names), 20_000))
    # So slight a ridge changes nothing, except that a maximum always exists.
    stage = progress.part(0, 0.6)
    alone = fit_alone(columns_at(points.pixel), points.weight, sums, design.used, 1e-3, stage)
    pairs = design.used[:, :, None] & design.used[:, None, :]
    root = roots_of(np.linalg.pinv(alone.blocks * pairs, hermitian=True) * pairs)
    naive = unscaled(model.species, terms, (), alone.theta, root, model.typical)
    return scaled_to_mean(naive, study_batches(study, naive, progress.part(0.6, 1)))
