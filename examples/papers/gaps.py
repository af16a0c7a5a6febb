"""Series of 4,096 points with gaps, pooled over H = 0.3 … 0.85: tables of docs/accuracy.md."""

import numpy as np
import pandas as pd
from report import show
from scipy.signal import lfilter
from tqdm import tqdm

from skhurst import DFA, AutoHurst, MaximumLikelihood, Whittle
from skhurst.datasets import make_fgn
from skhurst.preprocessing import FillGaps

N, N_SERIES = 4096, 400
# The joint fit and the exact likelihood are slow with gaps, so they get the first few series.
N_JOINT, N_EXACT = 100, 40
HURST = np.resize([0.3, 0.5, 0.7, 0.85], N_SERIES)
PATTERNS = [("scattered", False), ("block", True)]
rng = np.random.default_rng(2026)


def fgn(extra: int = 0) -> np.ndarray:
    return make_fgn(N_SERIES, N + extra, hurst=HURST, random_state=rng)


def holed(X: np.ndarray, share: float, block: bool) -> np.ndarray:
    """Set a share of each row's inner points to NaN."""
    inner, count = np.arange(1, N - 1), round(share * N)
    if block:
        first = rng.integers(1, N - 1 - count, (len(X), 1))
        missing = (inner >= first) & (inner < first + count)
    else:
        missing = rng.permuted(np.tile(inner <= count, (len(X), 1)), axis=1)
    return np.where(np.pad(missing, [(0, 0), (1, 1)]), np.nan, X)


def errors_and_coverage(estimator: AutoHurst | Whittle, X: np.ndarray, order: int) -> tuple:
    if isinstance(estimator, Whittle):
        fit = estimator.fit(X)
        return fit.hurst_ - HURST, np.mean(np.abs(fit.hurst_ - HURST) < 1.96 * fit.stderr_)
    fit, hurst = estimator.fit(X[:N_JOINT]), HURST[:N_JOINT]
    low, high = fit.alpha_interval_.T - order
    return fit.alpha_ - order - hurst, np.mean((low <= hurst) & (high >= hurst))


def main() -> None:
    series = {
        "fGn": (fgn(), Whittle()),
        "fBm": (fgn().cumsum(axis=1), Whittle(signal="fbm")),
        "fGn through AR(1)": (lfilter([1], [1, -0.5], fgn(100))[:, 100:], Whittle(ar_order=1)),
        "fBm + white noise": (
            fgn().cumsum(axis=1) + rng.standard_normal((N_SERIES, N)),
            Whittle(signal="fbm", white_noise=True),
        ),
    }
    rows, one_gap, filled = {}, {}, {}
    for name, (X, whittle) in tqdm(series.items()):
        for estimator in (AutoHurst(), whittle):
            order = int(whittle.signal == "fbm")
            whole, _ = errors_and_coverage(estimator, X, order)
            one, _ = errors_and_coverage(estimator, holed(X, 1 / N, block=False), order)
            method = f"`{type(estimator).__name__}`"
            one_gap.setdefault(name, {})[method] = np.median(np.abs(one - whole))
            for share in (0.1, 0.3):
                for label, block in PATTERNS:
                    errors, covered = errors_and_coverage(
                        estimator, holed(X, share, block), order
                    )
                    ratio = np.sqrt(np.mean(errors**2) / np.mean(whole**2))
                    rows[name, method, f"{share:.0%} {label}"] = {
                        "bias": f"{errors.mean():+.3f}",
                        "relative RMSE": f"{ratio:.2f}",
                        "coverage": f"{covered:.0%}",
                    }
        dfa = DFA(signal=whittle.signal)
        filled[name] = {}
        for label, block in PATTERNS:
            drawn = FillGaps().transform(holed(X, 0.15, block)[:N_JOINT])
            change = dfa.predict(drawn) - dfa.predict(X[:N_JOINT])
            filled[name][label] = f"{change.mean():+.3f}"
    show("Many gaps", pd.DataFrame(rows).T.rename_axis(["series", "method", "missing"]))
    show("The median change from one NaN", pd.DataFrame(one_gap).T.rename_axis("series"), 4)
    show(
        "The change in mean DFA after FillGaps, 15% missing",
        pd.DataFrame(filled).T.rename_axis("series"),
    )
    for label, block in PATTERNS:
        X = holed(series["fGn"][0][:N_EXACT], 0.1, block)
        exact = MaximumLikelihood().fit(X)
        for estimator in (Whittle(), AutoHurst()):
            distance = np.median(np.abs(estimator.predict(X) - exact.hurst_) / exact.stderr_)
            print(f"10% {label}: {estimator} is {distance:.2f} errors from MaximumLikelihood")


if __name__ == "__main__":
    main()
