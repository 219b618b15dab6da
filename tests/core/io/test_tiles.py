"""Tiles of one raster are joined, and other rasters are not."""

import numpy as np
import pytest
from raster_files import LEFT, TOP, UTM, write_raster
from scipy.ndimage import gaussian_filter

from effortmap.core.errors import InputError
from effortmap.core.io.rasters import open_raster
from effortmap.core.io.study import load_study
from effortmap.core.io.tiles import join_tiles
from effortmap.core.progress import Progress

NOISE = gaussian_filter(np.random.default_rng(1).normal(size=(2, 40, 60)), (0, 4, 4))
HEIGHT, WOOD = (NOISE * [[[2000]], [[200]]] + [[[500]], [[50]]]).astype("float32")


@pytest.fixture
def tile(tmp_path):
    def cut(name, values, columns, rows=(0, 40)):
        place = (LEFT + 1000 * columns[0], 1000, 0, TOP - 1000 * rows[0], 0, -1000)
        part = values[slice(*rows), slice(*columns)]
        return open_raster(write_raster(tmp_path / f"{name}.tif", part, UTM, place), name)[0]

    return cut


@pytest.mark.parametrize("overlap", [0, 1, 6])
def test_two_variables_in_four_tiles_each_give_the_whole_of_each(tile, overlap):
    tiles = [
        tile(f"{name}_{row}_{column}", values, columns, rows)
        for column, columns in enumerate([(25, 60), (0, 25 + overlap)])
        for name, values in (("bio1", HEIGHT), ("bio12", WOOD))
        for row, rows in enumerate([(0, 22 + overlap), (22, 40)])
    ]
    progress = Progress()
    study = load_study(join_tiles(tiles, progress), progress)
    assert [covariate.name for covariate in study.covariates] == ["bio1", "bio12"]
    assert (study.values == [HEIGHT, WOOD]).all()
    assert not progress.findings


def test_names_need_not_tell_and_a_missing_tile_is_no_data(tile):
    tiles = [
        tile("wood", WOOD, (0, 60)),
        tile("SU12", HEIGHT, (0, 30), (0, 20)),
        tile("TQ02", HEIGHT, (30, 60), (0, 20)),
        tile("SZ19", HEIGHT, (0, 30), (20, 40)),
    ]
    study = load_study(join_tiles(tiles, Progress()), Progress())
    assert len(study.covariates) == 2 and len(study.pixels) == 1800
    assert (study.values[1, :20] == HEIGHT[:20]).all()


def test_two_variables_side_by_side_are_not_one(tile):
    halves = [tile("height", HEIGHT, (0, 30)), tile("wood", WOOD, (30, 60))]
    with pytest.raises(InputError, match=r"no overlap.*tiles of one raster, merge"):
        load_study(join_tiles(halves, Progress()), Progress())
    shifted = [tile("bio1", HEIGHT, (0, 35)), tile("bio2", WOOD, (25, 60))]
    assert join_tiles(shifted, Progress()) == shifted


def test_tiles_in_other_units_are_joined_with_a_warning(tile):
    progress = Progress()
    halves = [tile("dem_west", HEIGHT, (0, 30)), tile("dem_east", HEIGHT * 3.28, (30, 60))]
    assert [raster.covariate.name for raster in join_tiles(halves, progress)] == ["dem"]
    assert progress.verdict().codes == ("mismatched_tiles",)
