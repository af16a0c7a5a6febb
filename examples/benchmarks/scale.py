"""How time and memory grow. Needs no peer; writes a 4 GB temporary file."""

import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from subprocess import check_output
from tempfile import TemporaryDirectory
from warnings import catch_warnings, simplefilter

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar
from scipy import fft
from sklearn.model_selection import GridSearchCV
from timing import heading, row, seconds, start

import skhurst as sk
from skhurst._numerics.cache import TABLES
from skhurst.datasets import make_fbm, make_fgn
from skhurst.feature_extraction import HurstFeatures, MultifractalDFA, RollingHurst
from skhurst.model_selection import WindowExclusionSearch

DEFAULTS = [kind() for name in sk.__all__ if hasattr(kind := getattr(sk, name), "predict")]


def batch(estimator: object, n_series: int, n: int) -> np.ndarray:
    make = make_fbm if getattr(estimator, "signal", "") == "fbm" else make_fgn
    return make(n_series, n, hurst=np.resize(np.arange(1, 10) / 10, n_series), random_state=0)


def growth() -> None:
    heading(
        "Default", "µs per series", "FFTs", "10× the series", "10× the length", "`n_jobs=2`"
    )
    for estimator in [*DEFAULTS, MultifractalDFA(), HurstFeatures()]:
        run = getattr(estimator, "predict", None) or estimator.transform
        X, many, long = (
            batch(estimator, 2000, 1024),
            batch(estimator, 20_000, 1024),
            batch(estimator, 2000, 10_240),
        )
        base, transform, more, longer = seconds(
            partial(run, X),
            partial(fft.rfft, X),
            partial(run, many),
            partial(run, long),
            rounds=3,
        )

        def with_jobs(n_jobs: int, run: Callable = run, X: np.ndarray = many) -> None:
            run.__self__.set_params(n_jobs=n_jobs)
            run(X)

        one, two = seconds(partial(with_jobs, 1), partial(with_jobs, 2), rounds=3)
        ratios = (f"{ratio:.1f}×" for ratio in (more / base, longer / base, one / two))
        row(
            [
                f"`{type(estimator).__name__}`",
                f"{1e6 * base / 2000:.0f}",
                f"{base / transform:.1f}",
                *ratios,
            ]
        )


def peak_megabytes(task: Callable[[], object]) -> str:
    TABLES.clear()
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f}"


def memory() -> None:
    heading("Task", "Peak allocation, MB")
    x = make_fgn(1, 2**20, hurst=0.7, random_state=0)[0]
    row(
        [
            "`MaximumLikelihood` on 2²⁰ points",
            peak_megabytes(partial(sk.MaximumLikelihood().fit, x)),
        ]
    )
    with TemporaryDirectory() as folder:
        mapped = np.memmap(Path(folder, "series"), np.float32, "w+", shape=(1024, 1024, 1024))
        mapped[:] = batch(None, 1024, 1024)
        for estimator in (sk.Whittle(), sk.AutoHurst()):
            task = partial(estimator.transform, mapped.reshape(-1, 1024))
            row([f"`{estimator}.transform` on a 4 GiB float32 memmap", peak_megabytes(task)])


def stores() -> None:
    import dask.array
    import h5py
    import zarr

    heading("410 MB on disk, time down the rows", "`Whittle`, peak MB", "`AutoHurst`, peak MB")
    X = np.tile(batch(None, 500, 2048).T, 50)
    with TemporaryDirectory() as folder, h5py.File(Path(folder, "x.h5"), "w") as file:
        arrays = {
            "h5py": file.create_dataset("x", data=X),
            "zarr": zarr.open_array(
                f"{folder}/x.zarr", mode="w", shape=X.shape, dtype="f8", chunks=(512, 512)
            ),
        }
        arrays["zarr"][:] = X
        arrays["Dask"] = dask.array.from_array(arrays["h5py"], chunks=(512, 2000))
        for name, array in arrays.items():
            tasks = (
                partial(kind(time_axis=0).predict, array) for kind in (sk.Whittle, sk.AutoHurst)
            )
            row([name, *map(peak_megabytes, tasks)])


def allocator() -> None:
    """Time batches with and without the hint to glibc, each in a process of its own."""
    heading("2,000 series of 1,024 points", "Time without the hint, over with it")
    code = (
        "import numpy, os, skhurst, timeit, warnings; warnings.simplefilter('ignore')\n"
        "os.environ['SKHURST_ALLOCATOR_HINT'] = '{}'\n"
        "X = numpy.random.default_rng(0).standard_normal((2000, 1024))\n"
        "print(min(timeit.repeat(lambda: skhurst.{}().predict(X), number=1, repeat=9)))"
    )
    for name in ("Whittle", "DFA", "RescaledRange"):
        runs = [[sys.executable, "-c", code.format(hint, name)] for hint in (0, 1)]
        times = np.min([[float(check_output(run)) for run in runs] for _ in range(3)], axis=0)
        row([f"`{name}`", f"{times[0] / times[1]:.1f}×"])


def long_series() -> None:
    heading("`AutoHurst`, one series", "Points", "FFTs", "Peak allocation, bytes a point")
    for label in ("clean", "everything wrong"):
        for n in (10**4, 10**5, 10**6):
            x, t = make_fgn(1, n, hurst=0.7, random_state=0)[0], np.arange(n)
            if label != "clean":
                x += 3 * t / n + 3 * (t > n / 3) + 2 * np.sin(t / 4) + 10 * (t % 997 == t % 91)
            task = partial(sk.AutoHurst().fit, x)
            ours, transform = seconds(task, partial(fft.rfft, x), rounds=3)
            memory = 1e6 * float(peak_megabytes(task)) / n
            row([label, f"{n:,}", f"{ours / transform:.0f}", f"{memory:.0f}"])


def longest_series() -> None:
    heading("`AutoHurst`, 10⁷ clean points", "FFTs", "Peak allocation, MB")
    x = make_fgn(1, 10**7, hurst=0.7, random_state=0)[0]

    def first_call() -> None:
        TABLES.clear()
        sk.AutoHurst().fit(x)

    ours, transform = seconds(first_call, partial(fft.rfft, x), rounds=2)
    row(["first call", f"{ours / transform:.0f}", peak_megabytes(first_call)])


def gaps() -> None:
    heading("10⁶ points, 10% missing", "Gaps", "FFTs", "Peak allocation, MB")
    n, rng = 10**6, np.random.default_rng(0)
    noise = make_fgn(1, n, hurst=0.7, random_state=0)[0]
    patterns = {"scattered": rng.random(n) < 0.1, "one block": np.arange(n) // (n // 10) == 4}
    for signal, x in [("fgn", noise), ("fbm", noise.cumsum())]:
        for estimator, name in product([sk.Whittle(signal=signal), sk.AutoHurst()], patterns):
            task = partial(estimator.fit, np.where(patterns[name], np.nan, x))
            ours, transform = seconds(task, partial(fft.rfft, x), rounds=2)
            label = f"`{type(estimator).__name__}`, {signal}"
            row([label, name, f"{ours / transform:.0f}", peak_megabytes(task)])


def holidays() -> None:
    """Time rolling fits. The exact likelihood shares work between windows with equal gaps."""
    days = pd.bdate_range("2010", periods=2500)
    x = make_fgn(1, days.size, hurst=0.7, random_state=0)[0]
    heading("Window 250, missing", "Rolling `MaximumLikelihood`'s time over `Whittle`'s")
    for name, missing in [
        ("US federal holidays", days.isin(USFederalHolidayCalendar().holidays())),
        ("exactly every 28th day", np.arange(days.size) % 28 == 5),
    ]:
        tasks = (
            partial(RollingHurst(kind(), window=250).transform, np.where(missing, np.nan, x))
            for kind in (sk.Whittle, sk.MaximumLikelihood)
        )
        whittle, exact = seconds(*tasks, rounds=3)
        row([name, f"{exact / whittle:.1f}×"])


def posterior() -> None:
    rng = np.random.default_rng(0)
    X = make_fbm(10_000, 256, hurst=rng.uniform(0.05, 0.95, 10_000), random_state=rng)
    noisy = X + 0.5 * rng.standard_normal(X.shape)
    tracks = [x[:n] for x, n in zip(noisy, rng.integers(10, 201, 10_000), strict=True)]
    heading("`BayesianHurst` on 10,000 paths", "Against", "Time over that one's")
    for label, data, rival, settings in [
        ("of 256 points", X, sk.MaximumLikelihood, {}),
        ("of 10 to 200 points, with white noise", tracks, sk.Whittle, {"white_noise": True}),
    ]:
        tasks = (
            partial(kind(signal="fbm", **settings).fit, data)
            for kind in (sk.BayesianHurst, rival)
        )
        with catch_warnings():
            simplefilter("ignore")  # the shortest tracks are too short for Whittle
            ours, theirs = seconds(*tasks, rounds=3)
        row([label, f"`{rival.__name__}`", f"{ours / theirs:.1f}×"])


def window_search() -> None:
    known = np.resize(np.arange(1, 10) / 10, 900)
    X, method = make_fbm(900, hurst=known, random_state=0), sk.ScaledWindowedVariance()
    grid = {"exclude_small": range(5), "exclude_large": range(5)}
    searches = WindowExclusionSearch(method, **grid), GridSearchCV(method, grid)
    ours, theirs = seconds(*(partial(search.fit, X, known) for search in searches), rounds=3)
    heading("5 × 5 grid, 900 series", "Ratio to `GridSearchCV`", "Same choice")
    row(
        [
            "`WindowExclusionSearch`",
            f"{theirs / ours:.0f}×",
            searches[0].best_params_ == searches[1].best_params_,
        ]
    )


if __name__ == "__main__":  # with the names of some parts, only those run
    start()
    for part in (
        growth,
        long_series,
        longest_series,
        gaps,
        holidays,
        posterior,
        window_search,
        memory,
        stores,
        allocator,
    ):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
