"""The tiny world of the released tests, and a few more files for the inputs that it lacks."""

import zipfile
from pathlib import Path

import numpy as np
import tiny_world
from tiny_world import LEFT, TOP, VECTOR_CRS

import effortmap as em


def ring(*corners):
    """Closed, from km to the east and to the south of the world's corner."""
    return [place(*corner) for corner in (*corners, corners[0])]


def place(east, south):
    return [LEFT + 1000.0 * east, TOP - 1000.0 * south]


def box(west, north, east, south):
    return polygon((west, south), (east, south), (east, north), (west, north))


def polygon(*corners):
    return {"type": "Polygon", "coordinates": [ring(*corners)]}


def multipolygon(*polygons):
    return {"type": "MultiPolygon", "coordinates": [one["coordinates"] for one in polygons]}


def save(path, geometry, crs=VECTOR_CRS, **columns):
    """Write a layer, and give its path."""
    Path(path).parent.mkdir(exist_ok=True)
    em.Table(columns, geometry, crs).save(path)
    return str(path)


def write_world(folder):
    """The files' paths, by their stems."""
    files = tiny_world.write_world(folder)
    save(folder / "part.gpkg", [box(0, 0, 14, 16)])
    save(folder / "counties.gpkg", [box(0, 0, 14, 16), box(14, 0, 16, 16)], club=["atlas", "none"])
    save(folder / "towns.gpkg", np.array([place(3, 4), place(12, 11)]))
    save(folder / "hut.gpkg", np.array([place(8, 8)]))
    _write_cells(folder / "cells.gpkg")

    records = em.read_table(files["records"])
    records[np.isin(records["species"], ["Lark", "Rail"])].save(folder / "birds.gpkg")
    larks = em.read_table(files["larks"])
    save(folder / "atlas.gpkg", larks.geometry[::3] + 20, **larks[::3].columns)

    roads = em.read_raster(files["road_distance"])
    em.Raster(1000 * roads.values, roads.bounds, roads.crs).save(folder / "road_metres.tif")
    effort = np.exp(-roads.values / 5)
    em.Raster(effort, roads.bounds, roads.crs).save(folder / "effort.tif")
    height = em.read_raster(files["height"])
    (folder / "future").mkdir()
    em.Raster(height.values + 80, height.bounds, height.crs).save(folder / "future" / "height.tif")

    _write_visits(folder / "visits.gpkg", em.read_table(files["surveys"]))
    _write_sheet(folder / "sheet.csv", larks[:12])
    atlas = "square,checked,Lark,Wren\nSU41,yes,3,0\nSU42,no,1,1\nSU43,yes,,2\nSU44,yes,0,0\n"
    (folder / "squares_sheet.csv").write_text(atlas)
    with zipfile.ZipFile(folder / "zipped.zip", "w") as archive:
        archive.write(files["download"], "download.csv")
        archive.write(folder / "sheet.csv", "sheet.csv")
    files = {path.stem: str(path) for path in folder.iterdir()}
    return {**files, "future": str(folder / "future" / "height.tif")}


def _write_cells(path):
    """Sixteen squares with visits, larks and a covariate."""
    squares = [box(x, y, x + 4, y + 4) for x in range(0, 16, 4) for y in range(0, 16, 4)]
    random = np.random.RandomState(2)
    visits = random.poisson(6, 16) * (np.arange(16) < 14)
    save(path, squares, visits=visits, Lark=random.poisson(2 * visits), depth=random.rand(16))


def _write_visits(path, sites):
    """The surveys with a row for each visit."""
    number = np.tile(np.arange(len(sites)), 3)
    save(
        path,
        sites.geometry[number],
        site=number,
        seen=np.concatenate([sites[f"seen{visit}"] for visit in "123"]),
        hours=np.concatenate([sites[f"hours{visit}"] for visit in "123"]),
        wet=sites["wet"][number],
        km2=1 + number % 3 / 4,
        team=np.where(number % 2, "odd", "even"),
    )


def _write_sheet(path, records):
    """A sheet in which nothing can be detected, and whose coordinates are swapped."""
    lines = ["Made in spring", "a|b|c|d|e|f|g|h|i|j"]
    for row, (x, y) in enumerate(records.geometry):
        status = "absent" if row == 3 else "present"
        cells = f"Lärka|{y:.1f}|{x:.1f}|0{row % 9 + 1}/05/2020|Åsa|{row + 1}|{300 * row}|r{row}"
        lines.append(f"{cells}|{status}|club".replace(".", ","))
    path.write_text("\n".join(lines), encoding="cp1252")
