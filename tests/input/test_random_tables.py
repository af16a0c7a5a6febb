"""Any table gives the H of its array, or a warning or an error that names the cause."""

import re
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skhurst import Whittle, estimate_hurst
from skhurst.datasets import make_fgn
from skhurst.exceptions import TimeAxisWarning
from tests.helpers import arrow_from_polars

N = 200
VALUE_NAMES = ["T", "t", "age", "index", "step", "frame", "x", "flow", "day", "^a.*$"]
DATE_NAMES = ["date", "time", "Timestamp", "when"]
ZONES = [None, None, "UTC", "Europe/Berlin", "Asia/Tokyo", "America/New_York"]
DAY_SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%d%b%Y"]
LIBRARIES = {
    "pandas": lambda table: table,
    "nullable": lambda table: table.convert_dtypes(),
    "polars": pl.from_pandas,
    "arrow": pa.table,
    "arrow from polars": lambda table: arrow_from_polars(pl.from_pandas(table)),
}


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_time(rng):
    """Return the columns that tell the time, and how: by "dates", by "numbers" or "not"."""
    step, zone = pick(rng, ["15min", "h", "D", "B", "W", "MS"]), pick(rng, ZONES)
    start = pick(rng, ["1960-03-01", "1999-10-20", "2021-03-10", "2021-10-25"])
    dates = pd.date_range(start, periods=N, freq=step, tz=zone)
    naive = pd.date_range(start, periods=N, freq=step)
    day, name = pick(rng, DAY_SPELLINGS), pick(rng, DATE_NAMES)
    clock = " %H:%M" * (step in ("15min", "h"))
    parts = ["year", "month", "day", "hour", "minute"]
    small = pick(rng, ["int8", "int16", "float32"])
    dated = [
        {name: dates.as_unit(pick(rng, ["ms", "us", "ns"]))},
        {name: naive.strftime(day + clock)},
        {name: dates.strftime(day + " %H:%M:%S" + pick(rng, ["%z", " %Z"]))},
        {"Date": naive.strftime(day), "Time": naive.strftime("%H:%M")},
        {"date": naive.strftime("%Y%m%d%H%M").astype("int64")},
        {p: getattr(naive, p).astype("int16" if p == "year" else small) for p in parts},
    ]
    counted = [np.arange(N), np.arange(N) / 4 + 7, [Decimal(k) / 10 for k in range(N)]]
    kind = pick(rng, ["dates"] * 4 + ["numbers", "not"])
    return {"dates": pick(rng, dated), "numbers": {"time": pick(rng, counted)}, "not": {}}[
        kind
    ], kind


def random_values(rng, n_ids, taken):
    names = [name for name in rng.permutation(VALUE_NAMES).tolist() if name not in taken]
    values = {}
    for name in names[: rng.integers(1, 4)]:
        noise = 20 + 5 * make_fgn(n_ids, N, hurst=rng.uniform(0.3, 0.8), random_state=rng)
        noise = np.abs(noise).cumsum(axis=1) if rng.random() < 0.2 else noise
        values[name] = noise.astype(pick(rng, ["float64", "float32", "int16"]))
    return values


def outcome(table, **how):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", TimeAxisWarning)
        try:
            found = estimate_hurst(table, "whittle", **how)
        except (TypeError, ValueError) as error:
            return None, str(error)
    names = (
        found.column_names if isinstance(found, pa.Table) else getattr(found, "columns", None)
    )
    if isinstance(found, np.ndarray):  # of an Arrow table without a time
        found, names = dict(zip(table.column_names, found, strict=True)), table.column_names
    results = {
        name: np.ravel(column_of(found, name))
        for name in (found.index if names is None else names)
    }
    return results, " ".join(str(warning.message) for warning in caught)


def column_of(found, name):
    return found.get_column(name) if isinstance(found, pl.DataFrame) else found[name]


@pytest.mark.parametrize("seed", range(400))
def test_a_table_gives_the_arrays_h_or_names_the_cause(seed):
    rng = np.random.default_rng(seed)
    (time, kind), is_long = random_time(rng), rng.random() < 0.6
    values = random_values(rng, n_ids := 1 + 2 * is_long, time)
    table = pd.concat([pd.DataFrame(time, index=range(N))] * n_ids, ignore_index=True)
    table = table.assign(**{name: v.ravel() for name, v in values.items()})
    if is_long:
        table["site"] = np.repeat(pick(rng, [["a", "b", "c"], [3, 14, 15]]), N)
    order = pick(rng, ["rising", "by time", "falling", "shuffled"][: 2 if kind == "not" else 4])
    rows = np.arange(len(table))
    rows = {
        "by time": rows.reshape(n_ids, N).T.ravel(),
        "falling": rows[::-1],
        "shuffled": rng.permutation(rows),
    }.get(order, rows)
    table = table.iloc[rows, rng.permutation(table.shape[1])].reset_index(drop=True)
    named = next(iter(time)) if time and rng.random() < 0.3 else None
    how = {"by": "site", "time_axis": named} if is_long else {"time_axis": named or 0}
    found, said = outcome(pick(rng, list(LIBRARIES.values()))(table), **how)

    # These are the only causes that such a table can have.
    out_of_order = order in ("falling", "shuffled") and not is_long
    causes = ["not sorted|descending"] * out_of_order
    causes += ["ambiguous"] * (order == "shuffled")
    causes += ["but may be"] * any(re.match(r"\d\d[./]", str(c[0])) for c in time.values())
    causes += ["'time'"] * (order == "shuffled" and kind == "numbers")
    causes += [
        f"Column '{name}'" for name, v in values.items() if kind != "dates" and name != "T"
    ]
    causes += [f"Column '{name}'" for name, v in values.items() if np.all(np.diff(v) > 0)]
    causes += ["holds no series"] * (kind == "not")
    assert not said or (causes and re.search("|".join(causes), said)), said
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = {name: Whittle().predict(v) for name, v in values.items()}
    for name, hurst in expected.items():
        is_right = name in (found or ()) and np.allclose(found[name], hurst, atol=1e-6)
        assert is_right or said, name
    assert said or found.keys() - {"site"} == values.keys()
