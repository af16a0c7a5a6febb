"""Our own measurements, beyond the papers: the figures of docs/accuracy.md."""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from report import measure, show
from scipy.signal import lfilter
from tqdm import tqdm

import skhurst as sk
from skhurst.datasets import make_farima, make_fbm, make_fgn
from skhurst.inference import diagnose, goodness_of_fit, lo_test, shuffle_test

rng = np.random.default_rng(0)


def rmse(errors: np.ndarray) -> float:
    return np.sqrt(np.mean(errors**2))


def table(title: str, rows: dict[str, dict], index: str, digits: int = 3) -> None:
    show(title, pd.DataFrame(rows).T.rename_axis(index), digits)


def through_ar1(X: np.ndarray, phi: float) -> np.ndarray:
    return lfilter([1], [1, -phi], X)[:, 100:]


def every_method() -> None:
    kinds = [kind for name in sk.__all__ if hasattr(kind := getattr(sk, name), "signal")]
    methods = {kind.__name__: kind() for kind in kinds if kind is not sk.AutoHurst}
    found = measure(methods, n_timepoints=[128, 1024, 8192], n_series=500)
    pooled = (
        found.assign(mse=found.rmse**2).pivot_table("mse", "estimator", "n_timepoints") ** 0.5
    )
    show("RMSE of each default on fGn, pooled over H = 0.1 … 0.9", pooled.sort_values(1024))
    found = measure(
        {"R/S": sk.RescaledRange(), "DFA": sk.DFA()},
        n_timepoints=[128, 663, 1023, 4096],
        hurst=np.arange(3, 10) / 10,
        n_series=5000,
    )
    show(
        "Largest bias over H = 0.3 … 0.9",
        found.assign(bias=found.bias.abs()).pivot_table(
            "bias", "estimator", "n_timepoints", aggfunc="max"
        ),
    )


def main_job() -> None:
    hurst, rows = np.repeat(np.arange(1, 10) / 10, 500), {}
    for n in (128, 256, 1024, 4096):
        fit = sk.AutoHurst().fit(
            np.vstack(
                [make(4500, n, hurst=hurst, random_state=rng) for make in (make_fgn, make_fbm)]
            )
        )
        right = (fit.signal_ == np.repeat(["fgn", "fbm"], 4500)).reshape(18, -1)
        errors = fit.alpha_ - np.r_[hurst, hurst + 1]
        rows[str(n)] = {
            "kind right": right.mean(),
            "worst cell": right.mean(axis=1).min(),
            "RMSE of α": rmse(errors),
            "doubted": fit.doubtful_.mean(),
        }
    table("AutoHurst on fGn and fBm, H = 0.1 … 0.9", rows, "n")


def contamination() -> None:
    hurst, rows = np.repeat([0.3, 0.5, 0.7, 0.9], 500), {}

    def fgn(extra: int = 0) -> np.ndarray:
        return make_fgn(2000, 4096 + extra, hurst=hurst, random_state=rng)

    def white() -> np.ndarray:
        return rng.standard_normal((2000, 4096))

    cases: dict[str, Callable[[], np.ndarray]] = {
        "fGn": fgn,
        "fBm": lambda: fgn().cumsum(axis=1),
        "FARIMA(0, d, 0)": lambda: make_farima(2000, 4096, hurst=hurst, random_state=rng),
        **{
            f"fGn through AR(1), φ = {p}": lambda p=p: through_ar1(fgn(100), p)
            for p in (-0.4, 0.2, 0.5, 0.8)
        },
        **{f"fGn + white noise × {s}": lambda s=s: fgn() + s * white() for s in (0.25, 0.5, 1)},
        **{
            f"fBm + white noise × {s}": lambda s=s: fgn().cumsum(axis=1) + s * white()
            for s in (0.5, 1, 3)
        },
        "fGn through MA(1), θ = 0.5": lambda: lfilter([1, 0.5], [1], fgn(1))[:, 1:],
        "fGn + a trend of 2σ": lambda: fgn() + np.linspace(0, 2, 4096),
    }
    for name, make in tqdm(cases.items(), desc="contamination"):
        X, signal = make(), "fbm" if "fBm" in name else "fgn"
        auto = sk.AutoHurst().fit(X)
        truth, (low, high) = hurst + (signal == "fbm"), auto.alpha_interval_.T
        rows[name] = {
            "AutoHurst": rmse(auto.alpha_ - truth),
            **{
                kind.__name__: rmse(kind(signal=signal).predict(X) - hurst)
                for kind in (sk.Whittle, sk.DFA)
            },
            "coverage": f"{np.mean((low <= truth) & (truth <= high)):.0%}",
        }
    table("RMSE on 4,096 points, pooled over H = 0.3, 0.5, 0.7, 0.9", rows, "series")


def calibration() -> None:
    rows = {}
    for kind in tqdm(
        [sk.RescaledRange, sk.DFA, sk.ScaledWindowedVariance, sk.Whittle], desc="calibration"
    ):
        calibrated, make = (
            sk.CalibratedHurst(kind()),
            make_fbm if kind().signal == "fbm" else make_fgn,
        )
        rows[kind.__name__] = row = {}
        for n in (128, 1024, 256):
            found = []
            for hurst in np.arange(2, 9) / 10:
                fit = calibrated.fit(make(10_000, n, hurst=hurst, random_state=rng))
                covered = (fit.interval_[:, 0] <= hurst) & (hurst <= fit.interval_[:, 1])
                found.append(abs(fit.hurst_.mean() - hurst) if n == 256 else covered.mean())
            if n == 256:
                row[f"largest bias, n = {n}"] = f"{max(found):.3f}"
            else:
                row[f"least coverage, n = {n}"] = f"{min(found):.1%}"
                row[f"most, n = {n}"] = f"{max(found):.1%}"
    table("CalibratedHurst over H = 0.2 … 0.8", rows, "estimator")


def gaps() -> None:
    rows = {}
    for signal, make in tqdm([("fgn", make_fgn), ("fbm", make_fbm)], desc="gaps"):
        ml = sk.MaximumLikelihood(signal=signal)
        for hurst in (0.2, 0.5, 0.8):
            X = make(500, hurst=hurst, random_state=rng)
            complete = rmse(ml.predict(X) - hurst)
            scattered = np.pad(
                rng.permuted(np.tile(np.arange(1022) < 102, (500, 1)), axis=1), [(0, 0), (1, 1)]
            )
            for name, missing in [
                ("scattered", scattered),
                ("one block", abs(np.arange(1024) - 450.5) < 51),
            ]:
                errors = ml.predict(np.where(missing, np.nan, X)) - hurst
                rows[signal, str(hurst), name] = {
                    "bias": f"{errors.mean():+.3f}",
                    "relative RMSE": f"{rmse(errors) / complete:.2f}",
                }
    show(
        "10% of 1,024 points missing", pd.DataFrame(rows).T.rename_axis(["signal", "H", "gaps"])
    )


def gap_limit() -> None:
    """Print the Cramér-Rao bound with scattered gaps, over that of the complete series."""

    def least_sd(hurst: float, seen: np.ndarray) -> float:
        lags = abs(seen - seen[:, None]) * 1.0
        below, above = (
            ((lags + 1) ** (2 * h) + abs(lags - 1) ** (2 * h)) / 2 - lags ** (2 * h)
            for h in (hurst - 1e-5, hurst + 1e-5)
        )
        slope = np.linalg.solve((below + above) / 2, (above - below) / 2e-5)
        return (np.sum(slope * slope.T) / 2 - slope.trace() ** 2 / (2 * seen.size)) ** -0.5

    times = np.arange(1024)
    seen = np.sort(np.random.default_rng(0).permutation(times)[102:])
    ratios = {
        f"H = {h}": least_sd(h, seen) / least_sd(h, times) for h in (0.1, 0.2, 0.3, 0.5, 0.8)
    }
    table(
        "The least that any unbiased estimator can lose", {"fGn, scattered": ratios}, "gaps", 2
    )


def tests() -> None:
    def fgn(hurst: float, extra: int = 0) -> np.ndarray:
        return make_fgn(2000, 512 + extra, hurst=hurst, random_state=rng)

    cases = {
        "white noise": fgn(0.5),
        "AR(1), φ = 0.5": through_ar1(fgn(0.5, 100), 0.5),
        "fGn, H = 0.6": fgn(0.6),
        "fGn, H = 0.8": fgn(0.8),
        "the same + a sine of 0.4σ": fgn(0.8) + 0.4 * np.sin(np.arange(512)),
    }
    rows = {
        name: {
            "shuffle_test": np.mean(
                shuffle_test(X, n_resamples=199, random_state=rng).pvalue <= 0.05
            ),
            "lo_test": np.mean(lo_test(X).pvalue <= 0.05),
            "goodness_of_fit": np.mean(goodness_of_fit(X).pvalue <= 0.05),
        }
        for name, X in tqdm(cases.items(), desc="tests")
    }
    table("Share rejected at the 5% level, 512 points", rows, "series")


def false_alarms() -> None:
    hurst, rows = np.resize(np.arange(1, 10) / 10, 180), {}
    for name, make in tqdm([("fGn", make_fgn), ("fBm", make_fbm)], desc="diagnose"):
        batches = {n: make(180, n, hurst=hurst, random_state=rng) for n in (256, 1024, 4096)}
        rows[name] = {
            f"n = {n}": np.mean([not diagnose(x).flags for x in X]) for n, X in batches.items()
        }
    table("Share of clean series on which diagnose raises no flag", rows, "series", 2)


if __name__ == "__main__":  # with the names of some parts, only those run
    for part in (
        every_method,
        main_job,
        contamination,
        calibration,
        gaps,
        gap_limit,
        tests,
        false_alarms,
    ):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
