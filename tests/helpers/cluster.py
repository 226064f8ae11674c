"""A Dask cluster that stays on this machine."""

import pytest


def loopback_cluster(workers, **options):
    """Without these settings, Dask probes an outside address and listens on every interface."""
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    )
