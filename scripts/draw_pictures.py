"""Draw the manual's pictures of results, by running the plugin's algorithms on the example island.

Run it with .venv/bin/python, and name some pictures to draw only those. Each fit has the inputs
that its page in docs/guide describes, so that a reader who follows the page gets the same maps.
"""

import argparse
import io
import os
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

import harness
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from osgeo import gdal
from PIL import Image
from qgis import core
from qgis_tools import bands, column, rows, run, vector

from effortmap.core.report import palette
from effortmap.core.report.palette import RELATIVE, Scale
from effortmap.core.simulation.landscape import CRS

IMAGES = harness.ROOT / "docs" / "images"
DEER = "Island deer"
# The mean density from which the example draws its survey of deer.
TRUE_DEER_PER_KM2 = 0.8
# The deer are spread too evenly to have more than a few hotspots.
LOCAL_SPECIES = "Sun skink"
BLUE, ORANGE, GREEN = palette.LINES[:3]
INK, LAND = "#333333", "#f1efe9"
SCALE_BAR_KM = 25
MARGIN_METRES = 7000
TIMES_AVERAGE = "× the island's average"


def outlines(layer):
    """The corners of each line, or of each polygon's outer ring, with its feature's position."""
    layer = vector(layer)
    on_the_island = core.QgsFeatureRequest().setDestinationCrs(
        core.QgsCoordinateReferenceSystem(CRS), core.QgsCoordinateTransformContext()
    )
    for position, feature in enumerate(layer.getFeatures(on_the_island)):
        for part in feature.geometry().asGeometryCollection():
            shape = part.constGet()
            line = shape.exteriorRing() if shape.dimension() == 2 else shape
            yield position, np.array([(corner.x(), corner.y()) for corner in line.vertices()])


def places(layer, **wanted):
    """The x and the y of the points whose fields have these values."""
    features = vector(layer).getFeatures()
    chosen = (f for f in features if all(f[name] == value for name, value in wanted.items()))
    points = [feature.geometry().asPoint() for feature in chosen]
    return [point.x() for point in points], [point.y() for point in points]


@dataclass(frozen=True)
class Band:
    """A raster's values, and its left, right, bottom and top."""

    values: np.ndarray
    extent: tuple

    def times(self, factor):
        return replace(self, values=factor * self.values)

    def relative(self):
        return self.times(1 / np.nanmean(self.values))


def band(path, name=None):
    """The band of that name, or the first."""
    raster = gdal.Open(str(path))
    left, width, _, top, _, height = raster.GetGeoTransform()
    extent = left, left + width * raster.RasterXSize, top + height * raster.RasterYSize, top
    by_name = bands(path)
    return Band(by_name[name or next(iter(by_name))], extent)


class Map:
    """One titled map of the island, with its coast and a scale bar."""

    def __init__(self, axes, example, title):
        self.axes = axes
        self.example = example
        coast = [ring for _, ring in outlines(example["STUDY_AREA"])]
        axes.add_collection(PolyCollection(coast, facecolors=LAND, zorder=0))
        self.lines(example["STUDY_AREA"], INK, 0.4)
        west, south = np.vstack(coast).min(axis=0) - MARGIN_METRES
        east, north = np.vstack(coast).max(axis=0) + MARGIN_METRES
        axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        axes.set_title(title, fontsize=11)
        axes.set_axis_off()

        length = 1000 * SCALE_BAR_KM
        axes.plot([west, west + length], [south, south], color=INK, lw=2, clip_on=False)
        axes.text(west + length / 2, south + 1500, f"{SCALE_BAR_KM} km", ha="center", fontsize=8)

    def image(self, raster, **colours):
        return self.axes.imshow(
            raster.values, extent=raster.extent, interpolation="nearest", **colours
        )

    def raster(self, raster, scale, ramp, unit):
        return self._key(self.image(raster, **_colours(scale, ramp)), scale, unit)

    def cells(self, layer, field, scale, ramp, unit):
        positions, rings = zip(*outlines(layer))
        values = np.ma.masked_invalid(column(layer, field)[list(positions)])
        cells = PolyCollection(rings, array=values, edgecolors="face", **_colours(scale, ramp))
        cells.set_linewidth(0.3)
        self.axes.add_collection(cells, autolim=False)
        return self._key(cells, scale, unit)

    def lines(self, layer, colour, width, label=None):
        corners = [line for _, line in outlines(layer)]
        drawn = LineCollection(corners, colors=colour, linewidths=width, label=label, zorder=3)
        self.axes.add_collection(drawn, autolim=False)
        return self

    def roads(self):
        return self.lines(self.example["ROADS"], "#777777", 0.5, "Road")

    def dots(self, xy, colour, size, label, **style):
        self.axes.scatter(*xy, s=size, color=colour, label=label, lw=0, zorder=4, **style)
        return self

    def legend(self):
        """Of the labelled dots and lines, under the map."""
        legend = self.axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncol=3,
            columnspacing=1,
            handletextpad=0.4,
            fontsize=9,
            frameon=False,
        )
        for handle in legend.findobj(lambda artist: hasattr(artist, "set_sizes")):
            handle.set_sizes([25])

    def _key(self, drawn, scale, unit):
        strip = self.axes.inset_axes([0.08, -0.08, 0.84, 0.04])
        key = self.axes.figure.colorbar(drawn, cax=strip, orientation="horizontal")
        key.set_ticks(scale.breaks, labels=[palette.figure(value) for value in scale.breaks])
        key.set_label(unit, fontsize=9)
        strip.tick_params(labelsize=9, length=2)
        return self


def _colours(scale, ramp):
    """The classes and colours that the plugin's own legends have."""
    classes = ListedColormap(scale.colours(ramp))
    return {"cmap": classes, "norm": BoundaryNorm(scale.breaks, classes.N, extend="both")}


class Page:
    """A picture of two columns, filled in reading order."""

    def __init__(self, example, row_count=2):
        self.example = example
        self.figure = Figure(figsize=(9, 4.1 * row_count))
        self._free = iter(self.figure.subfigures(row_count, 2, squeeze=False).flat)

    def map(self, title):
        return Map(next(self._free).add_axes([0.02, 0.16, 0.96, 0.75]), self.example, title)

    def density(self, title, raster):
        return self.map(title).raster(
            raster, RELATIVE, palette.DENSITY, f"Density, {TIMES_AVERAGE}"
        )

    def truth(self, species):
        return self.density(f"{species}: the truth", band(self.example["TRUE_DENSITY"], species))

    def true_effort(self):
        effort = band(self.example["TRUE_EFFORT"])
        unit = f"Effort, {TIMES_AVERAGE}"
        return self.map("Where people really looked").raster(effort, RELATIVE, palette.EFFORT, unit)

    def chart(self, title):
        axes = next(self._free).add_axes([0.17, 0.16, 0.76, 0.75])
        axes.set_title(title, fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    def save(self, path):
        full_colour = io.BytesIO()
        self.figure.savefig(full_colour, dpi=100)
        image = Image.open(full_colour).convert("RGB")
        small = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
        small.save(path, optimize=True)


def files(folder, **names):
    return {output: folder / name for output, name in names.items()}


def all_species(example):
    inputs = {name: example[name] for name in ("RECORDS", "COVARIATES", "STUDY_AREA")}
    return {**inputs, "SPECIES_FIELD": "species"}


def deer_alone(example):
    return {
        "RECORDS": example["DEER_RECORDS"],
        "COVARIATES": [example["ELEVATION"], example["LAND_COVER"]],
        "STUDY_AREA": example["STUDY_AREA"],
    }


def island(example, folder):
    page = Page(example, row_count=1)
    records = places(example["RECORDS"])
    drawn = page.map(f"{len(records[0]):,} records of twelve species").roads()
    drawn.dots(records, BLUE, 0.6, "Record").dots(places(example["TOWNS"]), ORANGE, 30, "Town")
    drawn.legend()
    page.true_effort()
    return page


def mapspecies(example, folder):
    outputs = files(folder, DENSITY="density.tif", UNCORRECTED="uncorrected.tif")
    fit = run("mapspecies", **all_species(example), **outputs)
    page = Page(example)
    records = places(example["DEER_RECORDS"])
    drawn = page.map(f"{DEER}: {len(records[0]):,} records").roads()
    drawn.dots(records, BLUE, 4, "Record").legend()
    page.density("Uncorrected", band(fit["UNCORRECTED"], DEER))
    page.density("Corrected", band(fit["DENSITY"], DEER))
    page.truth(DEER)
    return page


def joint(example, folder):
    outputs = files(folder, DENSITY="density.tif", EFFORT="effort.gpkg")
    fit = run("fitjoint", **all_species(example), **outputs)
    page = Page(example)
    drawn = page.map("Estimated effort in each cell")
    drawn.cells(fit["EFFORT"], "effort", RELATIVE, palette.EFFORT, "Effort, × a typical cell")
    page.true_effort()
    page.density("Corrected", band(fit["DENSITY"], DEER))
    page.truth(DEER)
    return page


def roads(example, folder):
    outputs = files(
        folder, DENSITY="density.tif", UNCORRECTED="uncorrected.tif", THINNING_CURVE="curve.gpkg"
    )
    effort = {"ROADS": example["ROADS"], "BIAS_COVARIATES": [example["VISITORS"]]}
    fit = run("fitaccessibility", **effort, **deer_alone(example), **outputs)
    page = Page(example)
    thinning_curve(page.chart("Recording falls with distance"), fit["THINNING_CURVE"])
    # The outputs are records per km². Each is divided by its mean, to compare with the truth.
    drawn = page.density(
        "Uncorrected, with the roads in orange", band(fit["UNCORRECTED"]).relative()
    )
    drawn.lines(example["ROADS"], ORANGE, 0.9)
    page.density("Corrected", band(fit["DENSITY"]).relative())
    page.truth(DEER)
    return page


def thinning_curve(axes, curve):
    km = column(curve, "km")
    lower, median, upper = (100 * column(curve, name) for name in ("lower", "median", "upper"))
    axes.fill_between(km, lower, upper, color=BLUE, alpha=0.2, lw=0, label="95% interval")
    axes.plot(km, median, color=BLUE, label="Estimate")
    axes.set(xlabel="Distance to the nearest road (km)", xlim=(0, km.max()))
    axes.set(ylabel="Share recorded (% of the roadside)", ylim=(0, 102))
    axes.legend(frameon=False, fontsize=9)


def sources(example, folder):
    fit = run(
        "fitintegrated",
        SOURCE_FIELD="source",
        BIAS_COVARIATES=[example["ROAD_DISTANCE"], example["TOWN_DISTANCE"]],
        SURVEYS=example["DEER_SURVEYS"],
        DETECTION_FIELDS=[f"seen{visit}" for visit in range(1, 5)],
        VISIT_COVARIATES=[f"hours{visit}" for visit in range(1, 5)],
        SITE_AREA=1,
        **deer_alone(example),
        **files(folder, DENSITY="density.tif", BIAS="bias.tif"),
    )
    page = Page(example, row_count=3)
    drawn = page.map("Two sources of records").roads()
    for source, colour in (("roadside", BLUE), ("local", ORANGE)):
        drawn.dots(places(example["DEER_RECORDS"], source=source), colour, 4, f"'{source}'")
    drawn.legend()
    survey_sites(page.map("A survey with repeat visits"), example["DEER_SURVEYS"])
    for source in ("roadside", "local"):
        drawn = page.map(f"Bias of the source '{source}'")
        bias = band(fit["BIAS"], source)
        drawn.raster(bias, RELATIVE, palette.EFFORT, f"Recording, {TIMES_AVERAGE}")
    truth = band(example["TRUE_DENSITY"], DEER).times(TRUE_DEER_PER_KM2)
    for title, density in (("Corrected", band(fit["DENSITY"])), (f"{DEER}: the truth", truth)):
        page.map(title).raster(density, RELATIVE, palette.DENSITY, "Individuals per km²")
    return page


def survey_sites(drawn, surveys):
    xy = np.array(places(surveys))
    seen = np.nansum([column(surveys, f"seen{visit}") for visit in range(1, 5)], axis=0) > 0
    drawn.dots(xy[:, seen], GREEN, 22, "Seen at least once")
    drawn.dots(xy[:, ~seen], "#999999", 12, "Never seen", marker="s").legend()


def fit_counts(example, folder):
    """From the records to the results of Fit density, Find hotspots and Estimate abundance."""
    cells = run(
        "counthexagons",
        RECORDS=example["RECORDS"],
        STUDY_AREA=example["STUDY_AREA"],
        SPECIES_FIELD="species",
        OBSERVER_FIELD="observer",
        DATE_FIELD="date",
        COUNT_FIELD="count",
        CELL_SIZE=6,
        OUTPUT=folder / "hexagons.gpkg",
    )["OUTPUT"]
    outputs = files(folder, OUTPUT="effort.gpkg", MODEL="effort.effortmap")
    effort = run("fiteffort", CELLS=cells, COUNT_FIELD="visits", **outputs)
    outputs = files(folder, OUTPUT="density.gpkg", MODEL="density.effortmap")
    density = run(
        "fitdensity",
        CELLS=cells,
        COUNT_FIELD=LOCAL_SPECIES,
        EFFORT_MODEL=effort["MODEL"],
        **outputs,
    )
    outputs = files(folder, OUTPUT="hotspots.gpkg", PATCHES="patches.gpkg")
    best = run("hotspots", MODEL=density["MODEL"], **outputs)
    numbers = run(
        "abundance",
        MODEL=density["MODEL"],
        TOTAL=5000,
        ZONES=example["RESERVES"],
        STUDY_AREA=example["STUDY_AREA"],
        OUTPUT=folder / "zones.gpkg",
    )
    return effort, density, best, numbers


def hotspots(example, folder):
    effort, density, best, numbers = fit_counts(example, folder)
    page = Page(example)
    scale = Scale((2, 5, 10, 20, 50, 100))
    page.map("Effort").cells(effort["OUTPUT"], "median", scale, palette.EFFORT, "Visits to a cell")
    scale = palette.log_scale(column(density["OUTPUT"], "median"))
    drawn = page.map(f"{LOCAL_SPECIES}, with hotspots in orange")
    drawn.cells(density["OUTPUT"], "median", scale, palette.DENSITY, "Animals seen per visit")
    drawn.lines(best["PATCHES"], ORANGE, 1.8)
    drawn = page.map("How sure each hotspot is")
    unit = "Probability of being in the top tenth"
    drawn.cells(best["OUTPUT"], "probability", palette.SHARE, palette.UNCERTAINTY, unit)
    drawn.lines(best["PATCHES"], ORANGE, 1.8)
    numbers_in_zones(page.map("Numbers in reserves, from a total of 5,000"), numbers["OUTPUT"])
    return page


def numbers_in_zones(drawn, zones):
    drawn.lines(zones, GREEN, 1.5, "Reserve: its animals, with a 95% interval").legend()
    table = rows(zones)
    for position, ring in outlines(zones):
        text = "{median:,.0f}\n{lower:,.0f}–{upper:,.0f}".format(**table[position])
        drawn.axes.text(*ring.mean(axis=0), text, ha="center", va="center", fontsize=8)


def using(example, folder):
    outputs = files(folder, DENSITY="density.tif", MODEL="model.effortmap")
    fit = run("mapspecies", **all_species(example), **outputs)
    model = {"MODEL": fit["MODEL"], "COVARIATES": example["COVARIATES"]}
    scores = run("evaluate", **model, SURVEYS=example["ATLAS"], SCORES=folder / "scores.gpkg")
    ranges = run("threshold", INPUT=fit["DENSITY"], OUTPUT=folder / "ranges.tif")["OUTPUT"]
    richness = run("richness", INPUT=[ranges], OUTPUT=folder / "richness.tif")["OUTPUT"]
    plan = run("surveypriorities", **model, RECORDS=example["RECORDS"], OUTPUT=folder / "plan.gpkg")

    page = Page(example)
    score_chart(page.chart("Scores against an independent atlas"), rows(scores["SCORES"]))
    species_range(page.map(f"{DEER}: range"), band(ranges, DEER))
    scale = Scale(tuple(range(4, 12)))
    unit = "Number of species whose range covers the place"
    page.map("Richness").raster(band(richness), scale, palette.DENSITY, unit)
    scale = palette.log_scale(column(plan["OUTPUT"], "value"))
    unit = "Variance that one visit would remove (%)"
    drawn = page.map("Where to survey next")
    drawn.cells(plan["OUTPUT"], "value", scale, palette.UNCERTAINTY, unit)
    return page


def score_chart(axes, scores):
    scores = sorted(scores, key=lambda row: row["auc"])
    names = [row["species"] for row in scores]
    corrected = [row["auc"] for row in scores]
    uncorrected = [row["auc_uncorrected"] for row in scores]
    axes.hlines(names, uncorrected, corrected, color="#bbbbbb", zorder=0)
    axes.scatter(uncorrected, names, facecolor="white", edgecolor=ORANGE, label="Uncorrected")
    axes.scatter(corrected, names, color=BLUE, label="Corrected")
    axes.set_position([0.25, 0.16, 0.7, 0.75])
    axes.set_xlabel("AUC (0.5 is chance, 1 is perfect)")
    axes.tick_params(labelsize=9)
    axes.legend(frameon=False, fontsize=9, loc="lower right")


def species_range(drawn, inside):
    colours = ListedColormap([LAND, GREEN])
    drawn.image(inside, cmap=colours)
    label = "The smallest area that holds 90% of the population"
    drawn.dots(([], []), GREEN, 25, label, marker="s").legend()


PICTURES = {
    draw.__name__: draw for draw in (island, mapspecies, joint, roads, sources, hotspots, using)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(PICTURES))
    names = parser.parse_args().names or list(PICTURES)
    if unknown := sorted(set(names) - set(PICTURES)):
        parser.error(f"there is no picture called {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        example = run("exampledata", FOLDER=Path(scratch, "example"), LOAD=False)
        for name in names:
            folder = Path(scratch, name)
            folder.mkdir()
            path = IMAGES / f"result-{name}.png"
            PICTURES[name](example, folder).save(path)
            print(f"Wrote {path}", flush=True)


if __name__ == "__main__":
    main()
    os._exit(0)  # QGIS can crash while it is torn down
