"""The accuracy figures of docs/validation/counts.md.

benchmarks/run density_validation coverage [repeats] | alaska | sensitivity
"""

import sys

import numpy as np
from density_inputs import TOTALS, read
from harness import print_table

from effortmap.core.geometry.cells import Tiling, distinct_cells
from effortmap.core.geometry.crs import Frame
from effortmap.core.methods.counts.abundance import estimate_abundance
from effortmap.core.methods.counts.fit import fit_density, fit_effort
from effortmap.core.methods.counts.hotspots import find_hotspots
from effortmap.core.methods.counts.settings import (
    AbundanceSettings,
    DensitySettings,
    EffortSettings,
    HotspotSettings,
)
from effortmap.core.progress import Progress

SHORT, BRIEF = {"draws": 400}, {"draws": 300, "extensions": 0}


def coverage(repeats=10):
    """How often 95% intervals hold a simulated truth."""
    from simulated_counts import covered

    settings = {
        "CAR fields, 3 visits to a typical cell": {},
        "CAR fields, 0.7 visits": {"usual_visits": 0.7},
        "Smooth fields, 3 visits": {"smooth": True},
    }
    rows = []
    for name, setting in settings.items():
        cells, zones, converged = zip(*(covered(100 + i, SHORT, **setting) for i in range(repeats)))
        rows.append([name, f"{np.mean(cells):.1%}", f"{np.mean(zones):.1%}", sum(converged)])
        print(rows[-1], file=sys.stderr, flush=True)
    print_table(["Truth", "Cells", "Zones", f"Converged, of {repeats}"], rows)


def _parameters(model):
    draws = model.surfaces[0].posterior.hyperparameters
    shown = [name for name in ("field_sd", "dispersion") if name in draws]
    return "; ".join(f"{draws[name].mean():.2f} ± {draws[name].std():.2f}" for name in shown)


def _results(model):
    """The number in the subregion, and of hotspot cells."""
    total = TOTALS[model.surfaces[0].name]
    zone = estimate_abundance(
        model, read("subregion", ())[0], AbundanceSettings(total), Progress()
    ).zones
    median, lower, upper = (
        f"{round(v[0], -1):,.0f}" for v in (zone.median, zone.lower, zone.upper)
    )
    # The same ground as 50 of the paper's hexagons, whatever the cells' size.
    rule = HotspotSettings(neighbours=round(50 * 289.3 / model.cells.areas.mean()))
    hotspots = find_hotspots(model, rule, Progress())[0].hotspot.sum()
    return [f"{median} ({lower}–{upper})", hotspots]


def _checks(model):
    return [round(model.min_ess), f"{model.max_rhat:.3f}"]


def alaska():
    """The three fits with defaults, and one that stays eight times as long on each effort draw."""
    polygons, counts = read()
    effort = fit_effort(polygons, counts["ship_days"], EffortSettings(), Progress())
    rows = [["effort", _parameters(effort), *_checks(effort), "", "", ""]]
    patient = {"draws": 400, "spacing": 128}
    for species, sampling in [*((name, {}) for name in TOTALS), ("fur_seal", patient)]:
        seen = {species: counts[species]}
        model = fit_density(polygons, seen, effort, DensitySettings(**sampling), Progress())
        spread = model.surfaces[0].posterior.log_rate.std(axis=0, ddof=1, dtype=float).mean()
        name = species + ", 128 cycles" * (sampling is patient)
        rows.append([name, _parameters(model), *_checks(model), f"{spread:.3f}", *_results(model)])
        print(rows[-1], file=sys.stderr, flush=True)
    header = ["Fit", "Field sd; dispersion", "ESS", "R-hat", "Mean sd_log", "Subregion", "Hotspots"]
    print_table(header, rows)


def _coarser(polygons, counts, width):
    """The hexagons' counts, added up in wider ones."""
    tiling = Tiling(width, True)
    cells, cell = distinct_cells(tiling.cell_of(polygons.centroids() / 1000))
    summed = {name: np.bincount(cell, np.nan_to_num(column)) for name, column in counts.items()}
    return tiling.polygons(cells).from_frame(Frame(polygons.crs, 0.001)), summed


def sensitivity():
    """The paper's choices, changed one at a time, for fur seals."""
    data, efforts, rows = {18: read()}, {}, []
    data[37] = _coarser(*data[18], 36.6)
    changes = {"bound": 8, "threshold": 2, "width": 37, "buffer": 2}
    for change in ({name: value} for name, value in changes.items()):
        chosen = {"buffer": 1, "threshold": 1, "bound": 6, "width": 18, **change}
        polygons, counts = data[chosen.pop("width")]
        # The bound is changed for density alone.
        key = len(polygons), chosen.pop("buffer")
        if key not in efforts:
            visits = counts["ship_days"]
            efforts[key] = fit_effort(
                polygons, visits, EffortSettings(buffer=key[1], **BRIEF), Progress()
            )
        seen = {"fur_seal": counts["fur_seal"]}
        model = fit_density(
            polygons, seen, efforts[key], DensitySettings(**BRIEF, **chosen), Progress()
        )
        rows.append([change, _parameters(model), *_checks(model), *_results(model)])
        print(rows[-1], file=sys.stderr, flush=True)
    print_table(["Change", "Field sd; dispersion", "ESS", "R-hat", "Subregion", "Hotspots"], rows)


if __name__ == "__main__":
    {study.__name__: study for study in (coverage, alaska, sensitivity)}[sys.argv[1]](
        *map(int, sys.argv[2:])
    )
