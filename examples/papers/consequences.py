"""What follows from H: coverage of the mean and σ, and the size and power of the tests.

    python examples/papers/consequences.py [FOLDER]

It prints the tables of docs/inference-reference.md, and with a folder those of
docs/inference.md. The folder holds real records, as text files with a value on each line; those
whose names begin with "tree" are taken as yearly tree rings.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter
from scipy.stats import pearsonr

from skhurst import DFA, AutoHurst, RescaledRange, ScaledWindowedVariance, Whittle
from skhurst.datasets import make_fgn
from skhurst.inference import correlation_test, difference_test, estimate_mean
from skhurst.model_selection import required_length

Rows = Iterator[tuple[Any, ...]]
COUNT = 2000
RNG = np.random.default_rng(0)


def fgn(n: int, hurst: Any, count: int = COUNT) -> np.ndarray:
    return make_fgn(count, n, hurst=hurst, random_state=RNG)


def holds(limits: np.ndarray, truth: float) -> float:
    return np.mean((limits[..., 0] <= truth) & (truth <= limits[..., 1]))


def show(title: str, header: list[str], rows: Rows) -> None:
    print(f"\n{title}\n\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.1%}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def means() -> Rows:
    for n in (50, 100, 400):
        found = [estimate_mean(fgn(n, hurst)) for hurst in (0.5, 0.7, 0.9)]
        of_sigma = [holds(result.sigma_interval, 1) for result in found]
        yield n, *(holds(result.interval, 0) for result in found), *of_sigma


def noises_of(kind: str, n: int) -> np.ndarray:
    if kind == "AR(1) of 0.8":
        return lfilter([1], [1, -0.8], fgn(n + 100, 0.5))[:, 100:]
    if kind == "random walk":
        return fgn(n, 0.5).cumsum(axis=1)
    return fgn(n, float(kind.split()[-1]))


def rejections(x: np.ndarray, y: np.ndarray) -> tuple[float, ...]:
    plain = np.mean([pearsonr(a, b).pvalue < 0.05 for a, b in zip(x, y, strict=True)])
    ours = (correlation_test(x, y, prewhiten=white).pvalue for white in (False, True))
    return plain, *(np.mean(pvalues[np.isfinite(pvalues)] < 0.05) for pvalues in ours)


def correlations() -> Rows:
    for kind in ("fGn, H 0.5", "fGn, H 0.7", "fGn, H 0.9", "AR(1) of 0.8", "random walk"):
        x, y = noises_of(kind, 100), noises_of(kind, 100)
        longer = rejections(noises_of(kind, 400), noises_of(kind, 400))
        yield kind, *rejections(x, y), *longer[1:], *rejections(x, 0.3 * x + 0.91**0.5 * y)[1:]


def rejected(pairs: Rows, estimator: Any) -> float:
    return np.mean([difference_test(a, b, estimator).pvalue < 0.05 for a, b in pairs])


def subjects() -> np.ndarray:
    return fgn(256, RNG.normal(0.7, 0.08, 15).clip(0.01, 0.99), 15)


def differences(count: int = 1000) -> Rows:
    named = Whittle(), DFA(), ScaledWindowedVariance(signal="fgn"), RescaledRange()
    for estimator in (*named, AutoHurst()):
        n = required_length(estimator, difference=0.2, hurst=0.6, power=0.8, random_state=0)
        like = zip(fgn(256, 0.7, count), fgn(256, 0.7, count), strict=True)
        groups = ((subjects(), subjects()) for _ in range(count))
        unlike = zip(fgn(n, 0.6, count), fgn(n, 0.8, count), strict=True)
        shares = (rejected(pairs, estimator) for pairs in (like, groups, unlike))
        yield type(estimator).__name__, *shares, n


def lengths() -> Rows:
    """A power of 81% is that at which bands of two SDs just part, as in Cannon's figure 8."""
    windowed = (ScaledWindowedVariance(detrend=kind) for kind in ("none", "linear", "bridge"))
    for estimator in (Whittle(), RescaledRange(), DFA(), *windowed):
        found = (required_length(estimator, power=p, random_state=0) for p in (0.95, 0.81))
        yield f"`{estimator}`", *(f"{n:,}" for n in found)


def centuries(records: dict[str, np.ndarray]) -> Rows:
    for name, x in records.items():
        if name.startswith("tree"):
            cut = x[: x.size // 100 * 100].reshape(-1, 100)
            margins = 1.96 * cut.std(axis=1, ddof=1) / 10
            classical = np.mean(np.abs(cut.mean(axis=1) - x.mean()) < margins)
            yield name, len(cut), holds(estimate_mean(cut).interval, x.mean()), classical


def unrelated_windows(records: dict[str, np.ndarray]) -> Rows:
    """Pair windows from two different records, at random places."""
    for n in (50, 100, 400):
        usable = [x for x in records.values() if x.size >= n]
        pairs = np.array(
            [
                [usable[k][RNG.integers(usable[k].size - n + 1) :][:n] for k in chosen]
                for chosen in (RNG.choice(len(usable), 2, replace=False) for _ in range(COUNT))
            ]
        )
        pairs = pairs[np.all(np.ptp(pairs, axis=2) > 0, axis=1)]
        yield n, *rejections(pairs[:, 0], pairs[:, 1])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tests = ["Pearson", "ours", "prewhitened"]
    if sys.argv[1:]:
        found = {
            path.stem: np.loadtxt(path) for path in sorted(Path(sys.argv[1]).glob("*.txt"))
        }
        found = {name: x for name, x in found.items() if x.ndim == 1 and np.isfinite(x).all()}
        header = ["record", "centuries", "ours", "classical"]
        show("Centuries that cover the whole record's mean", header, centuries(found))
        show(f"Windows of {len(found)} records", ["points", *tests], unrelated_windows(found))
    header = [f"{name}, H {hurst}" for name in ("mean", "σ") for hurst in (0.5, 0.7, 0.9)]
    show("Coverage", ["points", *header], means())
    header = [*tests, "ours, 400", "prewhitened, 400", "power", "power, prewhitened"]
    show("Correlation", ["series", *header], correlations())
    show("Length for H of 0.7 against 0.8", ["estimator", "power 95%", "power 81%"], lengths())
    header = ["estimator", "like series", "like groups", "power", "at this length"]
    show("Difference", header, differences())
