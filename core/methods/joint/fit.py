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
from .cell_size import bin_on_chosen_mesh, size_advice, suggest_size
from .design import BinnedData, JointDesign, make_design
from .diagnostics import warn_of_fit, warn_of_maps, warn_of_uneven_effort
from .estimates import Effort, JointEstimates
from .identifiability import DesignCheck, check_design
from .likelihood import Sums
from .mesh import TileMesh
from .problem import NOT_IDENTIFIABLE, Solved, solve_design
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
    """Fit the marked Poisson process of Botella et al. (2021, sections 2.1 and 2.3).

    At a place z in the cell c, species i is recorded at the rate e_c exp(θ_i·x(z)) per km². The
    estimates hold θ (species, columns) and log e (cells,), with their errors. `likelihood` states
    the objective. Raises DesignError if effort cannot be told from habitat on the mesh.

    The mesh is the user's `cells`, or else is made from the settings. Without `maps`, only effort
    and coefficients are made: the model must not be used to predict. With `uncorrected`, the maps
    come with those of a fit that takes effort to be even.
    """
    quadrature = CellQuadrature(study)
    binned = bin_on_chosen_mesh(quadrature, records, cells, settings, progress.part(0, 0.1))
    design = make_design(binned, settings, progress.quiet())
    check = check_design(design, progress)
    if not check.identifiable:
        size = suggest_size(quadrature, records, binned.mesh.size, settings, progress)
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
    couplings = design.used.size * float(design.kept.sum())
    remedy += " Or use larger cells."
    limits.require_at_most(couplings, limits.JOINT_COUPLINGS, "coefficients times cells", remedy)
    solved = solve_design(design, settings, progress.part(0, 0.6))
    if solved.design is not design:
        design = solved.design
        check = check_design(solved.design, progress)
    try:
        stage = progress.part(0.6, 0.75)
        inference = estimate(
            solved.likelihood, solved.sums, solved.solution, settings.robust, stage
        )
    except np.linalg.LinAlgError:
        raise DesignError(NOT_IDENTIFIABLE) from None
    model = _model(solved, inference, settings)
    warn_of_fit(model, check, inference, progress)
    warn_of_uneven_effort(solved, progress)
    if maps:
        model = scale_maps(model, design.binned.study, progress.part(0.75, 0.85))
        warn_of_maps(model, design, progress)
    if maps and uncorrected:
        model = replace(model, naive=_uncorrected(model, design, progress.part(0.85, 1)))
    return JointFit(model, design, check)


def _model(solved: Solved, inference: Inference, settings: JointSettings) -> JointEstimates:
    """Gather the estimates, with the settings that were left to the data filled in."""
    design = solved.design
    tally = solved.design.tally
    binned = design.binned
    typical = typical_values(design.terms, tally.species, binned.study.at(tally.pixel), tally.count)
    if isinstance(binned.mesh, TileMesh):
        settings = replace(settings, cell_size=binned.mesh.size, cell_shape=settings.shape)
    else:
        settings = replace(settings, cell_size=None, cell_shape=None)
    if settings.penalty != NO_PENALTY:
        settings = replace(settings, penalty_strength=solved.solution.strength)
    surfaces = unscaled(
        tally.names, design.terms, (), inference.theta, roots_of(inference.covariance), typical
    )
    return JointEstimates(
        **vars(surfaces),
        effort=effort_on(binned, design.kept, inference.log_effort, inference.log_effort_se),
        records=tally.by_species(),
        settings=settings,
        condition_number=inference.condition_number,
        clustering=inference.clustering,
    )


def effort_on(binned: BinnedData, kept: Array, log_effort: Array, error: Array) -> Effort:
    """Effort over the whole mesh, from its values in the kept cells."""
    whole = np.full((2, len(kept)), np.nan)
    whole[:, kept] = log_effort, error
    return Effort(binned.study.frame, binned.mesh.polygons, binned.records, binned.area, *whole)


def _uncorrected(model: JointEstimates, design: JointDesign, progress: Progress) -> Surfaces:
    """The same terms fitted to the same species as if effort were even everywhere."""
    study = design.binned.study
    terms = design.terms

    def columns_at(pixels: Array) -> Array:
        return terms.matrix(terms.known(study.at(pixels)), intercept=True)

    tally = design.binned.tally.of_species(design.kept_species)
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
