"""The joint model of effort and many species."""

from __future__ import annotations

from typing import Any

from ...core.methods.joint.fit import JointFit, fit_joint
from ...core.methods.joint.model import JointModel
from ...core.progress import Progress
from ...core.report.joint import joint_report
from .. import compat
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..framework.inputs import Inputs
from ..framework.outputs import Outputs
from ..joint_outputs import effort_style, map_outputs
from ..joint_parameters import model_parameters, read_model_inputs
from ..layers.vectors import Shapes
from ..maps import write_fitted_maps


class FitJoint(Algorithm):
    ID = "fitjoint"
    TITLE = "Fit effort and species together"
    GROUP = "joint"
    TAGS = "sampling effort, bias, species distribution, poisson process, botella, joint model"
    HELP = """Estimates how hard people looked in each cell of a mesh, and maps each species
    without that effort (Botella et al. 2021).

    Use it when you have thousands of records of several species that the same people record, and
    want coefficients with standard errors. Effort is taken to be even inside a cell. If people
    keep to roads or valleys inside cells, or most species are rare, use Map species instead."""

    def parameters(self) -> list[p.Parameter]:
        niches = "Where each bell-shaped response peaks, and its sd, in the covariate's units."
        return [
            *model_parameters(),
            *map_outputs(),
            p.vector_out("NICHES", "Optimum and tolerance", niches, compat.TABLE),
            *p.fit_outputs(),
        ]

    def results(self) -> list[Any]:
        return [p.number_result("CONDITION_NUMBER", "Condition number after the fit")]

    def compute(self, inputs: Inputs, outputs: Outputs, progress: Progress) -> None:
        given = read_model_inputs(inputs, progress.part(0, 0.15))
        maps = outputs.wanted("DENSITY", "DENSITY_SE", "UNCORRECTED", "MODEL", "REPORT")
        stage = progress.part(0.15, 0.65)
        fit = fit_joint(given.study, given.records, given.settings, stage, given.cells, maps)
        outputs.value("CONDITION_NUMBER", fit.model.condition_number)
        _write_effort(outputs, fit, given.mesh)
        _write_niches(outputs, fit.model)
        write_fitted_maps(outputs, fit.model, given.study, progress.part(0.65, 0.85))
        outputs.fit(fit.model, lambda: joint_report(fit))


def _write_effort(outputs: Outputs, fit: JointFit, mesh: Shapes | None) -> None:
    effort = fit.model.effort
    columns = effort.columns()
    shapes: Any = effort.cells.from_frame(effort.frame) if mesh is None else mesh.geometries
    crs = effort.frame.crs if mesh is None else mesh.polygons.crs
    outputs.polygons("EFFORT", columns, shapes, crs, effort_style(columns))


def _write_niches(outputs: Outputs, model: JointModel) -> None:
    if outputs.wanted("NICHES"):
        numbers = dict.fromkeys(["optimum", "optimum_se", "tolerance", "tolerance_se"], "real")
        kinds = {"species": "text", "covariate": "text", **numbers, "within_range": "boolean"}
        with outputs.sink("NICHES", kinds) as table:
            table.add([getattr(niche, name) for name in kinds] for niche in model.niches())
