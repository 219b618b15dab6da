"""The layers and tables of a fit that is corrected for access."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import fields

import numpy as np

from ..core.data.quadrature import pixel_quadrature
from ..core.geometry.polygons import Polygons
from ..core.methods.accessibility import maps
from ..core.methods.accessibility.fit import AccessibilityFit
from ..core.methods.accessibility.model import Criteria
from ..core.progress import Progress
from ..core.report.accessibility import surface_look
from . import compat
from .framework import parameters
from .framework.outputs import Outputs
from .layers import styles

# Each raster's destination is its name in capitals, and has a band for each species.
_RASTERS = {
    maps.DENSITY: (
        "Density",
        "The posterior median of records per km², were every place as easy to reach as the "
        "roadside. Each map has a band for each species.",
    ),
    maps.SD: ("Density, sd", "The posterior standard deviation of the density, per km²."),
    maps.LOWER: ("Density, lower 95%", "The lower end of the density's 95% interval."),
    maps.UPPER: ("Density, upper 95%", "The upper end of the density's 95% interval."),
    maps.THINNING: (
        "Share recorded (thinning)",
        "The records that each pixel yields, as a share of what it would at the roadside.",
    ),
    maps.FIELD: ("Spatial field", "The log density that the covariates leave unexplained."),
    maps.UNCORRECTED: ("Density, uncorrected", "The median density when no thinning is fitted."),
    maps.DIFFERENCE: (
        "Log density, corrected minus uncorrected",
        "What the correction changes. 0.7 means that it doubles the density.",
    ),
    maps.SD_DIFFERENCE: (
        "Sd of log density, corrected minus uncorrected",
        "Above 0, the corrected map is the less certain of the two.",
    ),
}


def destinations() -> list[parameters.Parameter]:
    """Every output but those that all fits share."""
    comparison = "DIC, WAIC, LPML and the log evidence of each form of thinning."
    curve = "The share recorded at each distance, with its 95% interval and the binned ratio."
    mesh = "The triangles on which the spatial field is built."
    return [
        *(parameters.raster_out(name.upper(), *texts) for name, texts in _RASTERS.items()),
        parameters.vector_out("TRIANGLES", "Mesh", mesh, compat.POLYGONS),
        parameters.vector_out("THINNING_CURVE", "Thinning curve", curve, compat.TABLE),
        parameters.vector_out("COMPARISON", "Comparison of forms", comparison, compat.TABLE),
    ]


def write_maps(result: AccessibilityFit, outputs: Outputs, progress: Progress) -> None:
    """The rasters that are wanted, in one pass over the grid."""
    names = [name for name in _RASTERS if outputs.wanted(name.upper())]
    if not names:
        return
    study, species = result.layout.study, result.model.species
    pixels = pixel_quadrature(study, 20_000).pixel
    sample = maps.PixelMaps(result, pixels, progress.part(0, 0)).of(0, {*names, maps.DENSITY})
    # The interval's ends take the median's classes, so that the three can be compared.
    sample[maps.LOWER] = sample[maps.UPPER] = sample[maps.DENSITY]
    with ExitStack() as stack:
        writers = {}
        for name in names:
            style = styles.raster(*surface_look(name, sample[name]))
            writers[name] = stack.enter_context(
                outputs.raster(name.upper(), study.grid, species, style)
            )
        for strip in maps.strips(study, progress):
            surfaces = maps.PixelMaps(result, strip.pixels, strip.progress)
            for band in range(len(species)):
                for name, values in surfaces.of(band, names).items():
                    writers[name](band, strip.row, strip.paint(values))


def write_tables(result: AccessibilityFit, outputs: Outputs, progress: Progress) -> None:
    """The mesh, the thinning curves and the comparison."""
    if outputs.wanted("TRIANGLES"):
        mesh, frame = result.model.mesh, result.model.frame
        shapes = Polygons.from_corners(mesh.nodes[mesh.triangles]).from_frame(frame)
        style = styles.outline("#66333333", 0.1)
        outputs.polygons("TRIANGLES", {"area_km2": mesh.areas()}, shapes, frame.crs, style)
    if outputs.wanted("THINNING_CURVE"):
        _write_curves(result, outputs, progress)
    species, fits, chosen = zip(*result.comparison())
    criteria = {f.name: [getattr(fit.criteria, f.name) for fit in fits] for f in fields(Criteria)}
    forms = [fit.form for fit in fits]
    outputs.table("COMPARISON", {"form": forms, **criteria, "species": species, "chosen": chosen})


def _write_curves(result: AccessibilityFit, outputs: Outputs, progress: Progress) -> None:
    kinds = dict.fromkeys(("species", "layer"), "text")
    kinds |= dict.fromkeys(("km", "median", "lower", "upper", "binned_ratio"), "real")
    with outputs.sink("THINNING_CURVE", kinds) as table:
        for species, (name, fit) in enumerate(zip(result.model.species, result.model.fits)):
            for distance, access in enumerate(result.layout.access):
                progress.check()
                curve = maps.thinning_curve(result, fit, result.bias(species, distance), distance)
                columns = (curve.km, curve.median, curve.lower, curve.upper, curve.binned_along())
                values = np.ma.masked_invalid(np.column_stack(columns)).tolist()
                table.add([name, access.name, *row] for row in values)
