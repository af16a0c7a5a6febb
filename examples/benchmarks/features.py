"""ScalingFeatures against catch22: accuracy on labelled sets, speed, and growth with length.

    python examples/benchmarks/features.py FOLDER [--accuracy-only]

Each .npz file in the folder holds X (cases, time), y and, optionally, groups. A set with
groups is also scored on groups that the model has not seen. It needs the "bench" extra.
"""

import argparse
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pycatch22
from scipy.stats import sem
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from timing import heading, row, seconds, start

from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.feature_extraction import HurstFeatures, ScalingFeatures

N_FOLDS, N_REPEATS = 5, 3
BY_GROUP = ", unseen groups"
MODELS = {
    "ExtraTrees": [ExtraTreesClassifier(100, random_state=0)],
    "Logistic regression": [StandardScaler(), LogisticRegression(max_iter=2000)],
}


def catch22(X: np.ndarray) -> np.ndarray:
    return np.array([pycatch22.catch22_all(x.tolist())["values"] for x in X])


EXTRACTORS = {
    "ScalingFeatures": ScalingFeatures().transform,
    "catch22": catch22,
    "HurstFeatures": HurstFeatures().transform,
}


def problems(folder: Path) -> Iterator[tuple[str, dict[str, np.ndarray], np.ndarray, list]]:
    """Yield each set's name, its table of each kind of features, its labels and its folds."""
    for path in sorted(folder.glob("*.npz")):
        data = np.load(path)
        # Standardised, so that no feature set can read the class from the amplitude.
        X, y = scale(data["X"].astype(float), axis=1), data["y"]
        tables = {name: extract(X) for name, extract in EXTRACTORS.items()}
        tables["ScalingFeatures + catch22"] = np.hstack(
            [tables["ScalingFeatures"], tables["catch22"]]
        )
        folds = RepeatedStratifiedKFold(n_splits=N_FOLDS, n_repeats=N_REPEATS, random_state=0)
        yield path.stem, tables, y, list(folds.split(X, y))
        if "groups" in data and (n_groups := np.unique(data["groups"]).size) > 1:
            by_group = GroupKFold(min(N_FOLDS, n_groups)).split(X, y, data["groups"])
            yield f"{path.stem}{BY_GROUP}", tables, y, list(by_group)


def against_catch22(scores: dict[str, np.ndarray]) -> None:
    """Print each kind of features' lead over catch22, given its accuracy on every set."""
    heading("Less catch22", "Mean difference", "Standard error", "Sets won", "Lost", "Tied")
    for name, values in scores.items():
        if name == "catch22":
            continue
        # Rounded, so that the order of a sum cannot break a tie.
        lead = np.round(values - scores["catch22"], 9)
        counts = np.sum(lead > 0), np.sum(lead < 0), np.sum(lead == 0)
        row([name, f"{lead.mean():+.1f}", f"{sem(lead):.1f}", *counts])


def accuracy(folder: Path) -> None:
    found = list(problems(folder))
    for title, steps in MODELS.items():
        # catch22 and HurstFeatures have NaN for some series.
        model = make_pipeline(SimpleImputer(keep_empty_features=True), *steps)
        heading(f"{title}, % correct", *found[0][1])
        scores = {
            name: [100 * cross_val_score(model, t, y, cv=folds).mean() for t in tables.values()]
            for name, tables, y, folds in found
        }
        grouped = {name: scores.pop(name) for name in list(scores) if name.endswith(BY_GROUP)}
        by_set = np.array(list(scores.values()))
        for name, values in {**scores, "**Mean**": by_set.mean(axis=0), **grouped}.items():
            row([name, *(f"{value:.1f}" for value in values)])
        if len(by_set) > 1:
            against_catch22(dict(zip(found[0][1], by_set.T, strict=True)))


def speed() -> None:
    X = make_fgn(500, 1024, hurst=0.7, random_state=0)
    tasks = (partial(extract, X) for extract in EXTRACTORS.values())
    times = dict(zip(EXTRACTORS, seconds(*tasks, rounds=3), strict=True))
    heading("500 series of 1,024 points", "ms a series", "Speed, catch22 = 1")
    for name, time in times.items():
        row([name, f"{1e3 * time / len(X):.2f}", f"{times['catch22'] / time:.1f}"])


def growth() -> None:
    heading("Points in one series", "ns a point", "Peak bytes a point")
    for n in (10**4, 10**5, 10**6, 4 * 10**6):
        task = partial(ScalingFeatures().transform, np.random.default_rng(0).standard_normal(n))
        (time,) = seconds(task, rounds=3)
        tracemalloc.start()
        task()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row([f"{n:,}", f"{1e9 * time / n:.0f}", f"{peak / n:.0f}"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Compare ScalingFeatures with catch22.")
    parser.add_argument("folder", type=Path, help="holds .npz files with X, y and maybe groups")
    parser.add_argument("--accuracy-only", action="store_true", help="skip the timings")
    arguments = parser.parse_args()
    folder = arguments.folder
    if not any(folder.glob("*.npz")):
        parser.error(f"{folder} holds no .npz file")
    start()
    warnings.simplefilter("ignore", UndefinedEstimateWarning)
    accuracy(folder)
    if not arguments.accuracy_only:
        speed()
        growth()
