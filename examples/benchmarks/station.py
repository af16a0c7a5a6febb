"""estimate_trend against Hector on simulated GNSS stations. It needs the package hector-ts."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import fftconvolve
from timing import heading, row, seconds, start

from skhurst.inference import estimate_trend

N_SERIES, N_FOR_HECTOR, N, YEAR, SHIFTS = 400, 40, 3650, 365.25, (1200, 2500)
FIRST_DAY = 51544
SETTINGS = {
    "DataFile": "station.mom",
    "DataDirectory": ".",
    "OutputFile": "fitted.mom",
    "interpolate": "no",
    "PhysicalUnit": "mm",
    "TimeUnit": "days",
    "ScaleFactor": 1.0,
    "periodicsignals": f"{YEAR} {YEAR / 2}",
    "estimateoffsets": "yes",
    "NoiseModels": "GGM White",
    "GGM_1mphi": 6.9e-06,
    "useRMLE": "yes",
    "Verbose": "no",
}
TIMED_HECTOR = (
    "from time import perf_counter; from hector.estimatetrend import main; "
    "begun = perf_counter(); main(); print(perf_counter() - begun)"
)
rng = np.random.default_rng(2013)


def station(beta: float) -> np.ndarray:
    t = np.arange(N)
    weights = np.cumprod(np.r_[1, (t[:-1] + beta / 2) / t[1:]])
    x = fftconvolve(rng.standard_normal(N), weights)[:N] + rng.standard_normal(N)
    x += 3 * t / YEAR + 2 * np.sin(2 * np.pi * t / YEAR) + np.sin(4 * np.pi * t / YEAR)
    x += 5 * (t >= SHIFTS[0]) - 5 * (t >= SHIFTS[1])
    return np.where(rng.random(N) < 0.1, np.nan, x)


def ours(x: np.ndarray) -> list[float]:
    found = estimate_trend(x, periods=[YEAR, YEAR / 2], shifts=SHIFTS, unit=YEAR)
    return [2 * found.alpha - 1, found.slope, *found.interval]


def hector(x: np.ndarray) -> list[float]:
    """Hector needs files, and a process for each station. Its own time comes last."""
    lines = ["# sampling period 1.0", *(f"# offset {FIRST_DAY + day}" for day in SHIFTS)]
    lines += [f"{FIRST_DAY + day} {x[day]}" for day in np.flatnonzero(np.isfinite(x))]
    Path("station.mom").write_text("\n".join(lines) + "\n")
    printed = subprocess.check_output([sys.executable, "-c", TIMED_HECTOR], text=True)
    found = json.loads(Path("estimatetrend.json").read_text())
    slope, margin = found["trend"], 1.96 * found["trend_sigma"]
    return [
        -found["NoiseModel"]["GGM"]["kappa"],
        slope,
        slope - margin,
        slope + margin,
        float(printed.split()[-1]),
    ]


def report(label: str, found: list[list[float]], betas: np.ndarray, speed: str) -> None:
    beta, slope, low, high = np.transpose(found)[:4]
    errors = (np.sqrt(np.mean(e**2)) for e in (beta - betas[: beta.size], slope - 3))
    covered = np.mean((low < 3) & (high > 3))
    row([label, beta.size, *(f"{e:.3f}" for e in errors), f"{covered:.0%}", speed])


if __name__ == "__main__":
    start()
    betas = rng.uniform(0.6, 1.4, N_SERIES)
    X, mine = list(map(station, betas)), []
    os.environ["OMP_NUM_THREADS"] = "1"
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("estimatetrend.ctl").write_text("".join(f"{k} {v}\n" for k, v in SETTINGS.items()))
        theirs = list(map(hector, X[:N_FOR_HECTOR]))
        (time,) = seconds(lambda: mine.extend(map(ours, X[:N_FOR_HECTOR])), rounds=1)
        os.chdir("..")
    heading("Method", "Stations", "RMSE of β", "RMSE of the slope", "Coverage", "Speed")
    report("Hector 3.2", theirs, betas, "1×")
    report("`estimate_trend`", mine, betas, f"{np.sum(theirs, axis=0)[-1] / time:.0f}×")
    report("`estimate_trend`", list(map(ours, X)), betas, "")
