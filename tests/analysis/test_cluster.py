import os

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import vrsp_geo as vg
from tests.support.towns import street_points


class Saboteur(SchedulerPlugin):
    """Kills the worker that finishes the third block."""

    def __init__(self, processes):
        self.processes, self.finished, self.killed = processes, 0, None

    def transition(self, key, start, finish, *args, worker=None, **kwargs):
        if (start, finish) == ("processing", "memory"):
            self.finished += 1
            if self.finished == 3:
                self.killed = psutil.Process(self.processes[worker])
                self.killed.kill()


@pytest.fixture
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            **local,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.filterwarnings("ignore:The street nearest to")
def test_a_cluster_agrees_with_threads_also_when_a_worker_is_killed(client, helsinki):
    points = street_points(helsinki.network, 120, 8)
    for goal in ({"max_std": 40}, {}, {"percentile": 90}):
        threaded = vg.travel_time_matrix(helsinki, points[:30], points, workers=2, **goal)
        pd.testing.assert_frame_equal(
            vg.travel_time_matrix(helsinki, points[:30], points, client=client, **goal),
            threaded,
            check_exact=True,
        )
    assert not any(
        client.run(lambda dask_worker: [name for name in dask_worker.plugins if "vrsp" in name]).values()
    )

    saboteur = Saboteur(client.run(os.getpid))
    client.cluster.scheduler.add_plugin(saboteur)
    pd.testing.assert_frame_equal(
        vg.travel_time_matrix(helsinki, points[:30], points, client=client, **goal), threaded
    )
    assert not saboteur.killed.is_running()
    assert saboteur.finished >= 18  # so many blocks there are
