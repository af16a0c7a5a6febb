"""Set a paper's figures beside ours. Shared by the scripts in this folder.

published.csv holds the papers' Monte Carlo tables, one figure a row; its first column
names the source.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.model_selection import evaluate_estimators

PUBLISHED = pd.read_csv(Path(__file__).with_name("published.csv"))
# Among thousands of simulated series, a few always look like the other kind or leave a doubt.
warnings.simplefilter("ignore", DoubtfulEstimateWarning)


def measure(estimators: Mapping[str, Any], **settings: Any) -> pd.DataFrame:
    return pd.DataFrame(
        evaluate_estimators(estimators, random_state=0, verbose=True, n_jobs=-1, **settings)
    )


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    """Print a table in Markdown, its index first."""
    table = table.map(lambda cell: cell if isinstance(cell, str) else f"{cell:.{digits}f}")
    columns = [*table.index.names, *table.columns]
    print(f"\n### {title}\n")
    for cells in [columns, ["---"] * len(columns), *table.reset_index().to_numpy()]:
        print("| " + " | ".join(map(str, cells)) + " |")


def by_hurst(table: pd.DataFrame, rows: list[str], values: str) -> pd.DataFrame:
    """Spread H over the columns, keeping the order of the rows."""
    return table.pivot_table(values, rows, "hurst", aggfunc="first", sort=False).add_prefix(
        "H = "
    )


def compare(
    source: str, estimators: Mapping[str, Any], n_series: int, digits: int = 3
) -> pd.DataFrame:
    """Print a table with cells "published / ours", and return its figures."""
    paper = PUBLISHED[PUBLISHED.source == source].replace({"one-series": "mean"})
    settings = {"n_timepoints": paper.n.unique(), "hurst": paper.hurst.unique()}
    found = measure(estimators, process=paper.process.iloc[0], n_series=n_series, **settings)
    found = found.rename(columns={"estimator": "method", "n_timepoints": "n"})
    keys = ["method", "n", "hurst"]
    both = paper.merge(found.melt(keys, ["mean", "sd", "rmse"], "statistic", "ours"))
    both["cell"] = [
        f"{a:.{digits}f} / {b:.{digits}f}" for a, b in zip(both.value, both.ours, strict=True)
    ]
    rows = ["method", "n" if paper.n.nunique() > 1 else "statistic"]
    order = both.method.map(list(estimators).index)
    show(
        f"{source}: published / ours",
        by_hurst(both.iloc[order.argsort(kind="stable")], rows, "cell"),
    )
    return both.assign(gap=both.ours - both.value, ratio=both.ours / both.value)
