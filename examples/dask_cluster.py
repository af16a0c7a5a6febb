"""Run the same estimator on a Dask cluster, in two ways. The data are simulated.

To use more machines, give ``Client`` the address of their scheduler.
"""

import dask.array as da
import joblib
import numpy as np
from distributed import Client, LocalCluster

from skhurst import AutoHurst
from skhurst.datasets import make_fgn

if __name__ == "__main__":
    X = make_fgn(2000, hurst=0.7, random_state=0)
    with (
        LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster),
    ):
        # The data are here: joblib sends chunks of them to the workers.
        with joblib.parallel_config(backend="dask"):
            print("joblib, H = 0.7:", AutoHurst(n_jobs=-1).predict(X).mean().round(2))

        # The data are a Dask array: each block must hold whole series.
        lazy = da.random.default_rng(0).standard_normal((2000, 1024), chunks=(500, -1))
        hurst = lazy.map_blocks(AutoHurst().predict, drop_axis=1, meta=np.empty(0))
        print("map_blocks, white noise:", hurst.mean().compute().round(2))
