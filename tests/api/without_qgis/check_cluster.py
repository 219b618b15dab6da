"""Each kind of independent work goes to a real Dask cluster, and gives the same numbers."""

import os
import pickle

import numpy as np
import pytest
from distributed import Client, LocalCluster

import effortmap as em
from effortmap.core.assess import predict
from effortmap.core.parallel import spread
from effortmap.core.progress import Progress

QUICK = {"draws": 20, "extensions": 0}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    # With no dashboard the scheduler still serves a health page, on a fixed port unless told.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as own,
    ):
        yield own


class Watched:
    """Notes the work that is sent. Dask could send closures too, but a process pool could not."""

    def __init__(self, client):
        self.executor, self.sent = client.get_executor(pure=False), []

    def submit(self, run, work, *arguments):
        pickle.dumps((run, work, arguments))
        self.sent.append(
            work.func.__module__.removeprefix("effortmap.core.").removeprefix("methods.")
        )
        return self.executor.submit(run, work, *arguments)


def cell_size_folds(world, joint):
    return em.choose_cell_size(world.records, world.covariates, cell_sizes=[8, 14], folds=2)[
        "score"
    ]


def penalty_folds(world, joint):
    settings = {"criterion": "spatial cross-validation", "folds": 3, "path_length": 8}
    return em.fit_integrated(world.auk, world.covariates, **settings).table()["estimate"]


def radii(world, joint):
    settings = {"interaction_radius": "auto", "penalty": "none", "terms": "linear"}
    return em.fit_integrated(world.auk[:100], world.covariates, **settings).table()["estimate"]


def groups(world, joint):
    records = world.records[:800]
    columns = {"species": records["species"], "group": records["species"] < "c"}
    records = em.Table(columns, records.geometry, records.crs)
    return (
        em.map_species(records, world.covariates, group_field="group", spatial=False).map().values
    )


def accessible_species(world, joint):
    records = world.records[world.records["species"] < "c"][:600]
    settings = {"form": "half-normal", "mesh_size": 15, "terms": "linear"}
    return (
        em.fit_accessibility(records, world.covariates, roads=world.road, **settings).map().values
    )


def chains_then_species(world, joint):
    cells = em.count_hexagons(world.records, cell_size=12)
    model = em.fit_density(cells, ["auk", "bee"], em.fit_effort(cells, **QUICK), **QUICK)
    return model.table("cells")["mean"]


def tiles(world, joint):
    return joint.predict(world.covariates, kind="standard error").values


WORK = {
    cell_size_folds: {"joint.cross_validation": 4},
    penalty_folds: {"integrated.penalty_selection": 3},
    radii: {"integrated.interaction_radius": 5},
    groups: {"mapspecies.fit": 6},
    accessible_species: {"accessibility.fit": 4},
    chains_then_species: {"numerics.mcmc.sampler": 2, "counts.fit": 2},
    tiles: {"assess.predict": 8},
}


@pytest.mark.parametrize("work", WORK)
def test_the_cluster_gives_the_numbers_of_one_process(client, world, joint, work, monkeypatch):
    monkeypatch.setattr(predict, "_STRIP", 1200)
    here, watched = work(world, joint), Watched(client)
    with em.use_executor(watched):
        there = work(world, joint)
    np.testing.assert_array_equal(there, here)
    assert np.isfinite(here).all()
    assert all(watched.sent.count(module) >= least for module, least in WORK[work].items())


def test_a_client_serves_as_it_is_and_errors_come_back(client):
    def fail(item, progress):
        raise em.FitError(f"broken in {os.getpid()}")

    with em.use_executor(client), pytest.raises(em.FitError) as caught:
        list(spread(fail, [1, 2], Progress()))
    assert int(str(caught.value).split()[-1]) in client.run(os.getpid).values()
