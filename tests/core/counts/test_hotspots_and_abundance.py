"""What is computed on the posterior, from draws made up so that the answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_counts import boxes, covered, on_earth

from effortmap.core.errors import InputError
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.methods.counts.abundance import estimate_abundance
from effortmap.core.methods.counts.hotspots import cut_off, find_hotspots, patch_outlines
from effortmap.core.methods.counts.model import DENSITY, CountModel, Surface
from effortmap.core.methods.counts.quadrature import make_cells
from effortmap.core.methods.counts.settings import POISSON, AbundanceSettings, HotspotSettings
from effortmap.core.numerics.mcmc import sampler as field_sampler
from effortmap.core.numerics.mcmc.convergence import Diagnostics
from effortmap.core.numerics.mcmc.sampler import Posterior
from effortmap.core.progress import Progress

SQUARES = boxes(*[(x, y, x + 1, y + 1) for y in range(10) for x in range(10)])
UNSMOOTHED = HotspotSettings(neighbours=1)


def model_of(density, sd_log=0.0, shapes=SQUARES, missing=()):
    noise = np.random.default_rng(0).standard_normal((2000, len(shapes)))
    draws = (np.log(density) + sd_log * noise).astype(np.float32)
    checks, counts = Diagnostics(np.full(1, 2000), np.ones(1)), np.ones(len(shapes))
    counts[list(missing)] = np.nan
    posterior = Posterior(draws, np.zeros((2000, 1)), {}, counts * 0, 2, 1, 0, checks, checks)
    cells = make_cells(on_earth(shapes), Progress())
    return CountModel(DENSITY, cells, (Surface("seal", counts, posterior),), POISSON, 6.0, 1)


def test_the_papers_cut_off():
    assert cut_off(HotspotSettings.significance, 11_424) == pytest.approx(4.59, abs=0.005)


def test_high_but_uncertain_cells_are_not_hotspots():
    density, sd_log = np.ones(100), np.full(100, 0.05)
    density[[0, 1, 55, 56, 65, 66]], density[96:], sd_log[96:] = 10, 20, 0.6
    model = model_of(density, sd_log)
    (found,) = find_hotspots(model, UNSMOOTHED, Progress())
    assert np.flatnonzero(found.hotspot).tolist() == [0, 1, 55, 56, 65, 66]
    assert found.top[96:].all()
    assert found.probability == pytest.approx(1.0 * (density > 1), abs=0.002)
    assert found.patch[[55, 0]].tolist() == [0, 1]
    assert found.patch_area == pytest.approx([4, 2])
    assert found.patch_share.median == pytest.approx(np.array([40, 20]) / 242, rel=0.03)
    outlines = patch_outlines(model.cells, found.patch, Progress())
    assert outlines.areas() / 1e6 == pytest.approx([4, 2], rel=1e-4)
    assert len(outlines.ring_sizes) == 2


@pytest.mark.parametrize("rule", [HotspotSettings(neighbours=5), HotspotSettings(radius=1.1)])
def test_smoothing_is_the_mean_of_the_nearest(rule):
    density = np.ones(100)
    density[55] = 11
    (found,) = find_hotspots(model_of(density, 1e-4), rule, Progress())
    assert np.flatnonzero(np.isclose(found.smoothed, 3)).tolist() == [45, 54, 55, 56, 65]


def test_a_larger_cell_weighs_more_in_smoothing():
    shapes = boxes(*[(x, 0, x + 1, 1) for x in range(19)], (19, 0, 22, 1))
    model = model_of(np.append(np.ones(19), 5), 1e-4, shapes)
    (found,) = find_hotspots(model, HotspotSettings(neighbours=2), Progress())
    assert found.smoothed[-1] == pytest.approx((3 * 5 + 1) / 4, rel=1e-3)


def test_hotspots_on_a_flat_map_come_with_a_warning():
    progress = Progress()
    find_hotspots(model_of(np.ones(100), 0.1), UNSMOOTHED, progress)
    assert "more likely outside the top share" in progress.warnings[0]
    assert [(f.code, f.species) for f in progress.findings] == [("doubtful_hotspots", ("seal",))]


def test_a_cut_cell_counts_by_its_share_of_area():
    zones = on_earth(boxes((0, 0, 1.25, 1), (-5, -5, 15, 15), (20, 0, 21, 1), (0.5, 0.5, 9.5, 9)))
    progress, model = Progress(), model_of(np.arange(1, 101), missing=[1])
    found = estimate_abundance(model, zones, AbundanceSettings(5050), progress)
    inside = np.outer([0.5, *[1] * 8, 0], [0.5, *[1] * 8, 0.5]).ravel() @ np.arange(1, 101)
    assert found.zones.median == pytest.approx([1.5, 5050, np.nan, inside], 1e-5, nan_ok=True)
    assert found.covered == pytest.approx([1, 0.25, 0, 1])
    assert found.extrapolated[0] == pytest.approx(1 / 3)
    assert [finding.code for finding in progress.findings] == ["zones_outside"] * 2


def test_animals_keep_to_the_study_area():
    land = on_earth(boxes((0, 0, 4.5, 10), (2, 0, 4, 10)))
    zones = on_earth(boxes((0, 0, 1, 10), (4, 0, 7, 10), (4.6, 0, 5, 10)))
    found = estimate_abundance(
        model_of(np.ones(100)), zones, AbundanceSettings(90), Progress(), area=land
    )
    assert found.zones.median == pytest.approx([20, 10, np.nan], nan_ok=True)
    assert found.total_area == pytest.approx(45)


@pytest.mark.parametrize(("cells", "given", "used"), [(20, None, 2), (100, None, 5), (30, 50, 3)])
def test_a_small_grid_is_smoothed_over_fewer_cells(cells, given, used):
    model = model_of(np.arange(1, cells + 1), 0.01, SQUARES.take(np.arange(100) < cells))
    (found,) = find_hotspots(model, HotspotSettings(neighbours=given), Progress())
    assert found.rule.neighbours == used


def test_a_colonys_poor_neighbours_are_hotspots_only_by_the_papers_rule():
    density = np.ones(100)
    density[55] = 200
    model = model_of(density, 0.05)
    (automatic,) = find_hotspots(model, HotspotSettings(top_share=0.05), Progress())
    assert np.flatnonzero(automatic.hotspot).tolist() == [55]
    progress = Progress()
    (given,) = find_hotspots(model, HotspotSettings(neighbours=5, top_share=0.05), progress)
    assert np.flatnonzero(given.hotspot).tolist() == [45, 54, 55, 56, 65]
    assert [finding.code for finding in progress.findings] == ["oversmoothed"]


@pytest.mark.parametrize(
    ("colony", "top_share", "codes"), [(6, 0.4, []), (2, 0.3, ["doubtful_hotspots"])]
)
def test_cells_that_only_fill_up_the_top_share(colony, top_share, codes):
    # In pairs far apart, so that smoothing mixes each cell with a twin of the same density.
    shapes = boxes(*[(x + x // 2 * 9, 0, x + x // 2 * 9 + 1, 1) for x in range(20)])
    density = np.repeat([0.1] * 3 + [3] * 7, 2)
    rule = HotspotSettings(top_share=top_share)
    density[-colony:] = 3.6
    progress = Progress()
    (found,) = find_hotspots(model_of(density, 0.04, shapes), rule, progress)
    assert [finding.code for finding in progress.findings] == codes
    assert (found.hotspot == (found.top if codes else density > 3)).all()


def test_a_zones_hole_is_left_out():
    (outer,), (inner,) = boxes((0, 0, 10, 10), (2.5, 2.5, 7.5, 7.5)).rings()
    ring = on_earth(Polygons.from_rings([[outer, (inner[0], True)]])).to_crs("EPSG:4326")
    found = estimate_abundance(model_of(np.ones(100)), ring, AbundanceSettings(100), Progress())
    assert found.zones.median == pytest.approx([75], rel=1e-4)


def test_a_larger_cell_of_equal_density_holds_more_animals():
    shapes = boxes(*[(x, 0, x + 1, 1) for x in range(10)], (10, 0, 20, 1))
    zone = on_earth(boxes((10, 0, 20, 1)))
    found = estimate_abundance(
        model_of(np.ones(11), shapes=shapes), zone, AbundanceSettings(200), Progress()
    )
    assert found.zones.median == pytest.approx([100])


def test_the_totals_error_is_carried_through():
    half = on_earth(boxes((0, 0, 5, 10)))
    found = estimate_abundance(
        model_of(np.ones(100)), half, AbundanceSettings(1000, total_se=300), Progress()
    ).zones
    assert [*found.mean, *found.sd] == pytest.approx([500, 150], rel=0.05)


def test_a_zone_across_the_earth_does_not_get_every_animal():
    zones = replace(boxes((5, 45, 15, 55), (-175, -60, -165, -45)), crs="EPSG:4326")
    with pytest.raises(InputError, match=r"Row 2 .* far side"):
        estimate_abundance(model_of(np.ones(100)), zones, AbundanceSettings(100), Progress())


def test_what_cannot_be_done_is_refused():
    model, zone = model_of(np.ones(100)), on_earth(boxes((0, 0, 1, 1)))
    with pytest.raises(InputError, match="No zone"):
        estimate_abundance(
            model, on_earth(boxes((50, 0, 51, 1))), AbundanceSettings(10), Progress()
        )
    with pytest.raises(InputError, match="total must be a number above 0"):
        estimate_abundance(model, zone, AbundanceSettings(0), Progress())
    with pytest.raises(InputError, match="one species"):
        estimate_abundance(
            replace(model, surfaces=model.surfaces * 2), zone, AbundanceSettings(10), Progress()
        )
    with pytest.raises(InputError, match="Choose one of: seal"):
        find_hotspots(model, replace(UNSMOOTHED, species="otter"), Progress())
    with pytest.raises(InputError, match="all 100 cells"):
        find_hotspots(model, HotspotSettings(radius=100), Progress())


@pytest.mark.slow
def test_intervals_cover_a_simulated_truth(monkeypatch):
    monkeypatch.setattr(field_sampler, "WARM_UP", (20, 60))
    sampling = {"draws": 240, "spacing": 4, "extensions": 0}
    cells, zones, _ = zip(*(covered(seed, sampling) for seed in range(4)))
    assert 0.9 <= np.mean(cells) < 0.99
    assert np.mean(zones) >= 0.9


def test_overlapping_polygons_of_a_study_area_count_once():
    model, zones = model_of(np.ones(100)), on_earth(boxes((0, 0, 2, 10)))
    area, progress = on_earth(boxes((0, 0, 6, 10), (3, 0, 8, 10), (0, 0, 6, 10))), Progress()
    result = estimate_abundance(model, zones, AbundanceSettings(800), progress, area=area)
    assert result.total_area == pytest.approx(80) and result.zones.mean == pytest.approx([200])
    assert not progress.warnings
