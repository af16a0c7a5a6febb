"""Check AutoHurst on short windows of long real series, against what the whole series shows.

    python examples/real_windows.py FOLDER [NAME ...]

The folder holds text files with a value on each line; names pick some of them. A series should
have no gaps, shifts or steady cycles, so that one spectrum describes all of its windows.

Averaged over many windows, the log periodogram is precise. Its slope over a window's longest
four octaves is taken as the α that each window should give. Each window is also moved on by 2%
of its length, which should hardly change the answer.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from skhurst import DFA, AutoHurst

LENGTHS = (128, 256, 512, 1024)
# A series is used at a length if it holds so many windows; at most so many of them are fitted.
FEWEST_WINDOWS, MOST_FITTED = 8, 12
# An error past the first figure matters, and a change past the second is a jump.
LARGE_ERROR, JUMP = 0.15, 0.2
COLUMNS = "RMSE", "DFA's", "coverage", "half-width", "doubted", "silently wrong", "jumps"


class Windows(NamedTuple):
    values: np.ndarray
    moved: np.ndarray
    alphas: np.ndarray


def load(folder: str, names: list[str]) -> list[np.ndarray]:
    paths = [Path(folder, f"{name}.txt") for name in names] or sorted(
        Path(folder).glob("*.txt")
    )
    return [x for x in map(np.loadtxt, paths) if x.ndim == 1 and np.isfinite(x).all()]


def common_alpha(windows: np.ndarray) -> float:
    """Regress the mean log power of cosines 2 to 32, with more weight on the lower ones."""
    ranks, varying = np.arange(2, 33), windows[np.ptp(windows, axis=1) > 0]
    logs = 2 * np.log(np.abs(fft.dct(varying)[:, ranks]) + 1e-150).mean(axis=0)
    gains = np.sin(np.pi * ranks / (2 * windows.shape[1]))
    return 0.5 - np.polynomial.polynomial.polyfit(np.log(gains), logs, 1, w=ranks**-0.25)[1] / 2


def windows_of(records: list[np.ndarray], n: int) -> Windows | None:
    found, offset = [], n // 50
    for x in records:
        if (count := (x.size - offset) // n) >= FEWEST_WINDOWS:
            every = x[: count * n].reshape(count, n)
            alpha = common_alpha(every)
            starts = n * np.unique(np.linspace(0, count - 1, MOST_FITTED).astype(int))
            found += [
                (x[start:][:n], x[start + offset :][:n], alpha)
                for start in starts
                if np.ptp(x[start:][: n // 2]) > 0
            ]
    return Windows(*map(np.array, zip(*found, strict=True))) if found else None


def figures(windows: Windows) -> list[float]:
    fit, truth = AutoHurst().fit(windows.values), windows.alphas
    errors, (low, high) = fit.alpha_ - truth, fit.alpha_interval_.T
    covered = (low <= truth) & (truth <= high)
    return [
        np.sqrt(np.nanmean(errors**2)),
        np.sqrt(np.nanmean((DFA().fit(windows.values).alpha_ - truth) ** 2)),
        covered.mean(),
        np.nanmedian(high - low) / 2,
        fit.doubtful_.mean(),
        np.mean(~(covered | fit.doubtful_ | (np.abs(errors) < LARGE_ERROR))),
        np.mean(np.abs(AutoHurst().fit(windows.moved).alpha_ - fit.alpha_) > JUMP),
    ]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")  # the doubts are counted
    records = load(sys.argv[1], sys.argv[2:])
    rows = {f"{n:,}": figures(found) for n in LENGTHS if (found := windows_of(records, n))}
    if not rows:
        fewest = FEWEST_WINDOWS * LENGTHS[0] + LENGTHS[0] // 50
        sys.exit(f"{sys.argv[1]} has no .txt file of {fewest:,} values or more without gaps.")
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    print("| points |", " | ".join(COLUMNS), "|\n|" + " --- |" * (len(COLUMNS) + 1))
    for label, row in rows.items():
        cells = (f"{v:.1%}" if k in (2, 4, 5, 6) else f"{v:.3f}" for k, v in enumerate(row))
        print(f"| {label} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
