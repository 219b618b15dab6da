"""Blocks and folds, against squares worked out by hand."""

import numpy as np
import pytest

from effortmap.core.geometry.spatial_folds import deal_folds, lay_blocks

PLACES = np.random.default_rng(0).uniform([-13, 22], [48, 71], (900, 2))


@pytest.mark.parametrize("from_corner", [False, True])
def test_places_share_a_block_exactly_when_they_share_a_square(from_corner):
    blocks, block = lay_blocks(PLACES, 10, from_corner=from_corner)
    square = (PLACES - from_corner * PLACES.min(axis=0)) // 10
    same_square = (square[:, None] == square).all(axis=2)
    assert np.array_equal(block[:, None] == block, same_square)
    assert np.array_equal(blocks.of(PLACES), block)
    assert len(blocks) == len(np.unique(square, axis=0))


@pytest.mark.parametrize("shift", [0, 0.7, 4321.3])
def test_blocks_from_the_corner_cut_a_regular_grid_evenly_wherever_it_lies(shift):
    places = np.mgrid[:30, :30].reshape(2, -1).T * 0.1 + shift
    _, block = lay_blocks(places, 0.3, from_corner=True)
    assert np.bincount(block).tolist() == [9] * 100


def test_a_place_in_no_block_is_in_no_fold_and_is_always_trained_on():
    blocks, _ = lay_blocks(np.array([[1.0, 1], [25, 1], [25, 25]]), 10)
    folds = deal_folds(blocks, 3, np.random.default_rng(0))
    places = np.array([[15.0, 1], [-400, 900], [9, 9], [21, 2], [29, 29]])
    assert folds.of(places).tolist() == [-1, -1, *folds.fold]
    trained_on = sum(folds.outside(fold, places) for fold in range(3))
    assert trained_on.tolist() == [3, 3, 2, 2, 2]


@pytest.mark.parametrize("balanced", [False, True])
def test_folds_get_equal_numbers_of_blocks(balanced):
    blocks, block = lay_blocks(PLACES, 10)
    balance = np.bincount(block) if balanced else None
    folds = deal_folds(blocks, 5, np.random.default_rng(1), balance=balance)
    assert np.ptp(np.bincount(folds.fold, minlength=5)) == 1


@pytest.mark.parametrize("seed", range(5))
def test_the_fullest_blocks_go_to_different_folds(seed):
    blocks, _ = lay_blocks(PLACES, 10)
    balance = np.zeros(len(blocks))
    balance[[3, 11, 12, 30]] = 100
    folds = deal_folds(blocks, 4, np.random.default_rng(seed), balance=balance)
    assert np.bincount(folds.fold, balance).tolist() == [100] * 4


def test_a_seed_deals_the_folds_that_it_dealt_in_the_first_release():
    blocks, _ = lay_blocks(np.column_stack([np.arange(7) + 0.5, np.zeros(7)]), 1)
    plain = deal_folds(blocks, 3, np.random.default_rng(1))
    balanced = deal_folds(blocks, 3, np.random.default_rng(1), balance=np.arange(7))
    assert plain.fold.tolist() == [2, 0, 1, 1, 2, 0, 0]
    assert balanced.fold.tolist() == [1, 1, 0, 2, 2, 1, 0]
