"""skhurst against other libraries: one process, one thread, the same data.

    python examples/benchmarks/peers.py [FOLDER [NAME ...]]

Given a folder of long series, it races only AutoHurst, on the windows of 1,024 points that
examples/real_windows.py cuts from them.

A peer that does not import is reported as skipped. See docs/speed.md to install them.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # fathon reads this as it loads

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from runpy import run_path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from timing import heading, row, seconds, start

import skhurst as sk
from skhurst._numerics.cache import TABLES
from skhurst.datasets import make_fgn
from skhurst.feature_extraction import DCCA, RollingHurst

Peer = Callable[[ModuleType, np.ndarray], float]
WINDOWS = 2 ** np.arange(3, 9)
COLUMNS = "Ours", "Peer", "First call, µs", "Warm, µs", "Peer, µs", "Ratio", "RMSE", "Peer's"


def fathon_dfa(fathon: ModuleType, x: np.ndarray) -> float:
    dfa = fathon.DFA(fathon.fathonUtils.toAggregated(x))
    dfa.computeFlucVec(WINDOWS)
    return dfa.fitFlucVec()[0]


def fathon_dcca(fathon: ModuleType, pair: np.ndarray) -> float:
    dcca = fathon.DCCA(*map(fathon.fathonUtils.toAggregated, pair))
    sizes, covariances = dcca.computeFlucVec(WINDOWS, absVals=False)
    dcca.computeRho(WINDOWS)
    return np.polyfit(np.log(sizes), np.log(np.abs(covariances)), 1)[0] / 2


def mfdfa_dfa(package: ModuleType, x: np.ndarray) -> float:
    sizes, fluctuations = package.MFDFA(x, lag=WINDOWS, q=2)
    return np.polyfit(np.log(sizes), np.log(fluctuations[:, 0]), 1)[0]


PEERS: dict[str, Peer] = {
    "whittlehurst.whittle": lambda m, x: m.whittle(x),
    "whittlehurst.tdml": lambda m, x: m.tdml(x),
    "antropy.detrended_fluctuation": lambda m, x: m.detrended_fluctuation(x),
    "fathon.DFA": fathon_dfa,
    "MFDFA.MFDFA": mfdfa_dfa,
    "hurst.compute_Hc": lambda m, x: m.compute_Hc(x, kind="change", simplified=False)[0],
    "nolds.hurst_rs": lambda m, x: m.hurst_rs(x),
    'nolds.hurst_rs(fit="poly")': lambda m, x: m.hurst_rs(x, fit="poly"),
    "pyelw.LW": lambda m, x: m.LW().fit(x).d_hat_ + 0.5,
    "pyelw.TwoStepELW": lambda m, x: m.TwoStepELW().fit(x).d_hat_ + 0.5,
    "antropy.higuchi_fd": lambda m, x: 2 - m.higuchi_fd(x, kmax=10),
    "fathon.DCCA": fathon_dcca,
}


def load(peer: str) -> ModuleType | None:
    try:
        return import_module(peer.partition(".")[0])
    except Exception as error:  # peers fail to import in many ways
        row([peer, f"skipped: {type(error).__name__}"])
        return None


def race(
    label: str,
    ours: Callable[[], np.ndarray],
    peer: str,
    X: Sequence[np.ndarray],
    truth: np.ndarray,
    n_for_peer: int = 200,
    cold: bool = False,
) -> None:
    """Time ours on all of X, and the peer, which takes one series a call, on its start."""
    if (module := load(peer)) is None:
        return
    found: dict[str, Any] = {}

    def run_ours() -> None:
        if cold:
            TABLES.clear()
        found["ours"] = ours()[:n_for_peer]

    def run_peer() -> None:
        found["peer"] = [PEERS[peer](module, x) for x in X[:n_for_peer]]

    TABLES.clear()
    (first,) = seconds(run_ours, rounds=1)
    mine, theirs = np.divide(seconds(run_ours, run_peer, rounds=5), [len(X), n_for_peer])
    errors = (
        np.sqrt(np.mean((found[who] - truth[:n_for_peer]) ** 2)) for who in ("ours", "peer")
    )
    times = (
        f"{1e6 * t:,.0f}" if t > 1e-4 else f"{1e6 * t:.1f}"
        for t in (first / len(X), mine, theirs)
    )
    row(
        [
            label,
            f"`{peer}`",
            *times,
            f"{theirs / mine:.{1 if theirs > mine else 2}f}×",
            *(f"{e:.3f}" for e in errors),
        ]
    )


ROLLING_PEERS: dict[str, Callable[[ModuleType, np.ndarray], Any]] = {
    "hurst.compute_Hc": lambda m, x: (
        pd.Series(x).rolling(256).apply(lambda w: m.compute_Hc(w, kind="change")[0], raw=True)
    ),
    "wickra.HurstExponent": lambda m, x: m.HurstExponent(period=256, chunks=4).batch(x),
    "quantwave.hurst_exponent": lambda m, x: m.hurst_exponent(256, x),
}


def rolling() -> None:
    """Time a window of 256 at every point, against the time of rolling Whittle."""
    truth = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
    X = make_fgn(5, 10_000, hurst=truth, random_state=0)
    heading("Window 256", "µs a window", "Time over rolling `Whittle`'s", "RMSE")
    runs = {
        f"RollingHurst({estimator})": RollingHurst(estimator, window=256).transform
        for estimator in (sk.Whittle(), sk.DFA(), sk.RescaledRange(), sk.AutoHurst())
    }
    for peer, run in ROLLING_PEERS.items():
        if module := load(peer):
            runs[peer] = partial(run, module)
    found: dict[str, Any] = {}
    tasks = (
        lambda name=name: found.update({name: [runs[name](x) for x in X]}) for name in runs
    )
    times = seconds(*tasks, rounds=2)
    for name, time in zip(runs, times, strict=True):
        errors = np.array(found[name], dtype=float)[:, 256:] - truth[:, None]
        cells = f"{1e6 * time / X.size:.1f}", f"{time / times[0]:.2f}×"
        row([f"`{name}`", *cells, f"{np.sqrt(np.mean(errors**2)):.3f}"])


def long_windows() -> None:
    """Time rolling DFA against quantwave as the window grows, on 100,000 points."""
    if (module := load("quantwave.hurst_exponent")) is None:
        return
    x, windows = make_fgn(1, 100_000, hurst=0.7, random_state=0)[0], (250, 256, 2000)
    tasks = [partial(RollingHurst(sk.DFA(), window=w).transform, x) for w in windows]
    tasks += [partial(module.hurst_exponent, w, x) for w in windows]
    ours, theirs = np.reshape(seconds(*tasks, rounds=3), (2, -1))
    heading("Window", "Rolling `DFA`'s speed over quantwave's", "Its time over that at 250")
    for window, mine, peer in zip(windows, ours, theirs, strict=True):
        row([f"{window:,}", f"{peer / mine:.1f}×", f"{mine / ours[0]:.1f}×"])


def faults() -> None:
    """Time AutoHurst on clean series, and on series with every kind of fault."""
    rng, peer = np.random.default_rng(0), "whittlehurst.whittle"
    for n in (1024, 4096):
        truth, t = rng.uniform(0.3, 0.85, 2000), np.arange(n)
        clean = make_fgn(2000, n, hurst=truth, random_state=rng)
        messy = (
            lfilter([1], [1, -0.5], clean[:500]) + 3 * t / n + 2 * np.sin(2 * np.pi * t / 24)
        )
        messy += 3 * (t > rng.uniform(0.1, 0.9, (500, 1)) * n)
        messy += rng.choice([-10, 0, 10], messy.shape, p=[0.005, 0.99, 0.005])
        for label, X in [("clean", clean), ("everything wrong", messy)][n == 1024 :]:
            race(
                f"`AutoHurst`, {label}, {n:,} points",
                partial(sk.AutoHurst().predict, X),
                peer,
                X,
                truth,
            )


def real_windows(folder: str, names: list[str], n: int = 1024) -> None:
    """Time AutoHurst on windows of real series. Errors are in α; the peer assumes a noise."""
    script = run_path(str(Path(__file__).parents[1] / "real_windows.py"))
    if (windows := script["windows_of"](script["load"](folder, names), n)) is None:
        sys.exit(f"{folder} has no .txt file without gaps that is long enough.")
    X, auto = windows.values, sk.AutoHurst()
    heading(*COLUMNS)
    for label, ours in [
        (f"{len(X)} real windows", lambda: auto.transform(X)[:, -1]),
        ("one real window a call", lambda: np.hstack([auto.transform(x)[:, -1] for x in X])),
    ]:
        race(f"`AutoHurst`, {label}", ours, "whittlehurst.whittle", X, windows.alphas, len(X))


def simulated() -> None:
    rng = np.random.default_rng(0)
    truth = rng.uniform(0.1, 0.9, 2000)
    X, long = (make_fgn(2000, n, hurst=truth, random_state=rng) for n in (1024, 8192))
    ragged = [x[:n] for x, n in zip(long, rng.permutation(np.arange(524, 1524)), strict=False)]
    whittle = sk.Whittle()
    heading(*COLUMNS)
    for estimator, peers in [
        (whittle, ["whittlehurst.whittle"]),
        (sk.MaximumLikelihood(), ["whittlehurst.tdml"]),
        (sk.DFA(), ["antropy.detrended_fluctuation"]),
        (sk.DFA(windows=WINDOWS), ["fathon.DFA", "MFDFA.MFDFA"]),
        (
            sk.RescaledRange(),
            ["hurst.compute_Hc", "nolds.hurst_rs", 'nolds.hurst_rs(fit="poly")'],
        ),
        (sk.LocalWhittle(), ["pyelw.LW"]),
        (sk.ExactLocalWhittle(), ["pyelw.TwoStepELW"]),
        (sk.AutoHurst(), ["whittlehurst.whittle"]),
    ]:
        label = f"`{type(estimator).__name__}`" + ", same windows" * ("fathon.DFA" in peers)
        for peer in peers:
            race(label, lambda e=estimator: e.predict(X), peer, X, truth)
    ml, peer = sk.MaximumLikelihood(), "whittlehurst.whittle"
    race(
        "`MaximumLikelihood`, 8,192 points",
        lambda: ml.predict(long),
        "whittlehurst.tdml",
        long,
        truth,
        5,
    )
    paths, higuchi = X.cumsum(axis=1), sk.Higuchi(windows=range(1, 11))
    race(
        "`Higuchi`, same sizes",
        partial(higuchi.predict, paths),
        "antropy.higuchi_fd",
        paths,
        truth,
    )
    pairs = np.stack([X, X + 0.5 * long[:, -1024:]], axis=1)
    race(
        "`DCCA`, per pair",
        lambda: DCCA(windows=WINDOWS).transform(pairs)[:, -1],
        "fathon.DCCA",
        pairs,
        truth,
    )
    for kind, rival in [
        (sk.Whittle, peer),
        (sk.AutoHurst, peer),
        (sk.DFA, "antropy.detrended_fluctuation"),
    ]:
        race(
            f"`{kind.__name__}`, one series a call",
            lambda e=kind: np.hstack(list(map(e().predict, X[:200]))),
            rival,
            X[:200],
            truth,
        )
    race(
        "`Whittle`, 1,000 lengths, cold",
        lambda: whittle.predict(ragged),
        peer,
        ragged,
        truth,
        1000,
        cold=True,
    )
    faults()
    rolling()
    long_windows()


if __name__ == "__main__":
    start()
    warnings.simplefilter("ignore")  # the peers' own
    if sys.argv[1:]:
        real_windows(sys.argv[1], sys.argv[2:])
    else:
        simulated()
