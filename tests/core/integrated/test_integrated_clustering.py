from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from integrated_truth import as_records, in_clumps, make_study, scatter, smooth

from effortmap.core.errors import InputError
from effortmap.core.geometry.polygons import Polygons
from effortmap.core.methods.integrated.clustering import check_clustering
from effortmap.core.methods.integrated.envelope import global_envelope
from effortmap.core.methods.integrated.fit import fit_integrated
from effortmap.core.methods.integrated.k_function import EdgeCorrection, Pattern, k_function
from effortmap.core.methods.integrated.settings import ClusteringSettings, IntegratedSettings
from effortmap.core.methods.integrated.sources import Source
from effortmap.core.parallel import use_executor
from effortmap.core.progress import Progress
from effortmap.core.report.clustering import clustering_summary

FOREST = smooth(np.random.default_rng(0), 40, 4)
STUDY = make_study({"forest": FOREST})


def independent(seed, level=0.1):
    return scatter(np.random.default_rng(seed), STUDY, level * np.exp(0.7 * FOREST))[0]


def fitted(study=STUDY, **patterns):
    records = {name: as_records(km) for name, km in patterns.items()}
    sources = [Source(*pair) for pair in records.items()]
    return fit_integrated(study, sources, [], IntegratedSettings(penalty="none")), records


def check(model, records, simulations=499, progress=None, **settings):
    settings = ClusteringSettings(simulations, **settings)
    return check_clustering(model, records, settings, progress or Progress())


def test_the_envelope_test_has_its_level_and_agrees_with_its_picture():
    curves = np.random.default_rng(0).normal(size=(100, 15)).cumsum(axis=1)
    tests = [
        global_envelope(np.arange(15), c, np.delete(curves, i, 0), 0.05)
        for i, c in enumerate(curves)
    ]
    rejected = [test.p_value <= 0.05 for test in tests]
    assert sum(rejected) == 5
    assert rejected == [len(test.above) + len(test.below) > 0 for test in tests]


def test_records_at_one_spot_count_as_pairs():
    km = independent(0)[:30]
    km[:4] = km[0]
    intensity, given = (
        np.linspace(1, 2, 30),
        (EdgeCorrection.of(STUDY), np.array([0.01, 5]), Progress()),
    )
    nudged = km + 1e-9 * np.arange(30)[:, None]
    merged, apart = (k_function(Pattern.of(p, p, intensity), *given) for p in (km, nudged))
    assert merged == pytest.approx(apart) and merged[0] > 0


def test_habitat_alone_is_not_called_clustering():
    alarms = [check(*fitted(a=independent(seed)), 39).clustered for seed in range(20)]
    assert sum(alarms) <= 2


def test_only_the_clustered_source_is_named():
    clumps = in_clumps(np.random.default_rng(1), STUDY, independent(2, 0.04))
    found = check(*fitted(calm=independent(1), clumped=clumps), 99)
    assert [source.clustered for source in found.sources] == [False, True]
    assert found.p_value <= 0.05 < found.pairs[0].envelope.p_value
    assert "'clumped' is clustered at" in clustering_summary(found)


def test_sources_that_follow_one_another_are_found():
    first = independent(3)
    second = in_clumps(np.random.default_rng(0), STUDY, first, 1, 0.2)
    progress = Progress()
    found = check(*fitted(a=first, b=second), 99, progress)
    assert not found.clustered and len(found.pairs[0].envelope.above)
    assert "shared_clusters" in [finding.code for finding in progress.findings]


def test_even_spacing_is_not_clustering():
    lattice = STUDY.km(np.arange(1600).reshape(40, 40)[1::3, 1::3].ravel())
    found = check(*fitted(grid=lattice), 99, max_distance=2.5)
    assert found.sources[0].regular and not found.clustered


def test_simulations_keep_inside_the_boundary():
    """Only a quarter of each pixel's width is inside, which would look like clustering."""
    corners = STUDY.km(np.arange(40))[:, None] + [
        [-0.5, 0.5],
        [-0.25, 0.5],
        [-0.25, -39.5],
        [-0.5, -39.5],
    ]
    study = replace(STUDY, area=STUDY.area / 4, boundary=Polygons.from_corners(corners))
    km = independent(0, 2)
    found = check(*fitted(study, a=km[study.contains(km)]), 39, max_distance=0.4)
    assert not found.clustered


def test_the_seed_alone_sets_the_envelope():
    given = fitted(a=independent(0))
    first, other = (check(*given, 19, seed=seed).sources[0].envelope for seed in (1, 2))
    with ThreadPoolExecutor(3) as pool, use_executor(pool):
        again = check(*given, 19, seed=1).sources[0].envelope
    assert (first.upper == again.upper).all() and (first.upper != other.upper).any()


def test_sources_are_checked_even_if_their_pairs_are_too_many():
    model, records = fitted(**{name: independent(i, 0.03) for i, name in enumerate("abcd")})
    progress = Progress()
    found = check(model, records, 79, progress=progress)
    assert (len(found.sources), len(found.pairs)) == (4, 0)
    assert "at least 119 simulations" in progress.warnings[0]


def test_mismatches_are_reported():
    model, records = fitted(a=independent(0), b=independent(1))
    with pytest.raises(InputError, match="at least 39"):
        check(model, records, 19)
    with pytest.raises(InputError, match="None of the records"):
        check(model, {"c": records["a"]})
    with pytest.raises(InputError, match="no wider than the study area"):
        check(model, records, max_distance=100)
    progress = Progress()
    check(model, {"a": records["b"]}, 19, progress=progress)
    assert "'b' was not checked" in progress.warnings[0] and "are checked" in progress.warnings[1]
