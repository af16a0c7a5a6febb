"""A long table against the same values in an array."""

import numpy as np
import pandas as pd
import polars as pl
from timing import heading, row, seconds, start

from skhurst import Whittle, estimate_hurst
from skhurst.datasets import make_fgn

N_IDS, N = 10_000, 500


def long_table(X: np.ndarray) -> pd.DataFrame:
    ids, days = [f"T{k:05}" for k in range(N_IDS)], pd.bdate_range("2020", periods=N)
    table = pd.DataFrame(
        {"id": np.repeat(ids, N), "date": np.tile(days, N_IDS), "x": X.ravel()}
    )
    return table.sample(frac=1, random_state=0, ignore_index=True)


def race(label: str, X: np.ndarray, table: pd.DataFrame | pl.DataFrame) -> None:
    sort = table.sort_values if isinstance(table, pd.DataFrame) else table.sort
    in_order = sort(["id", "date"])
    whole, ordered, array, sorting, default, default_array = seconds(
        lambda: estimate_hurst(table, "whittle", time_axis="date", by="id"),
        lambda: estimate_hurst(in_order, "whittle", time_axis="date", by="id"),
        lambda: estimate_hurst(X, "whittle"),
        lambda: sort(["id", "date"]),
        lambda: estimate_hurst(table, time_axis="date", by="id"),
        lambda: estimate_hurst(X),
        rounds=2,
    )
    ratios = default / default_array, ordered / array, whole / array, whole / (array + sorting)
    row([label, *(f"{ratio:.1f}×" for ratio in ratios)])


def text_dates() -> None:
    dates = pd.Series(
        pd.date_range("2000", periods=200_000, freq="h").strftime("%d/%m/%Y %H:%M")
    )
    table = pd.DataFrame(
        {"date": dates, "x": make_fgn(1, dates.size, hurst=0.7, random_state=0)[0]}
    )
    ours, theirs = seconds(
        lambda: Whittle(time_axis=0).fit(table),
        lambda: pd.to_datetime(dates, dayfirst=True),
        rounds=2,
    )
    print(f"\n200,000 text dates, read and fitted: {ours / theirs:.1f}× pandas's parser")


if __name__ == "__main__":
    start()
    X = make_fgn(N_IDS, N, hurst=0.7, random_state=0)
    table = long_table(X)
    heading(
        "10,000 ids of 500 rows, over the array's time",
        "`AutoHurst`, shuffled",
        "`Whittle`, sorted",
        "`Whittle`, shuffled",
        "The same, over the array's and the library's sort",
    )
    race("pandas", X, table)
    race("polars", X, pl.from_pandas(table))
    text_dates()
