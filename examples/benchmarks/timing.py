"""Timing on one thread, shared by the benchmarks."""

import platform
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from time import perf_counter

from threadpoolctl import threadpool_limits

from skhurst.exceptions import DoubtfulEstimateWarning


def start() -> None:
    """Print the software in use, and silence warnings about single simulated series."""
    warnings.simplefilter("ignore", DoubtfulEstimateWarning)
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn")
    )
    print(f"Python {platform.python_version()} on {platform.machine()}; {packages}")


def seconds(*tasks: Callable[[], object], rounds: int = 7) -> list[float]:
    """Return each task's best time. They take turns, so a busy spell hits them alike."""
    best = [float("inf")] * len(tasks)
    with threadpool_limits(1):
        for _ in range(rounds):
            for position, task in enumerate(tasks):
                begun = perf_counter()
                task()
                best[position] = min(best[position], perf_counter() - begun)
    return best


def heading(*columns: str) -> None:
    print()
    row(columns)
    print("|" + "---|" * len(columns))


def row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
