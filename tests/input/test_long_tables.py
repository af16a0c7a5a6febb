"""Tables with a row for each id and time."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skhurst import BayesianHurst, Whittle, estimate_hurst
from skhurst.datasets import make_fgn
from skhurst.exceptions import TimeStampWarning, UndefinedEstimateWarning
from skhurst.preprocessing import as_panel

N, TICKERS = 400, ["A", "B", "C"]
X = make_fgn(3, N, hurst=[0.3, 0.5, 0.9], random_state=0)
EXPECTED = Whittle().predict(X)
OPEN = pd.bdate_range("2020-01-01", periods=N + 12).delete(range(20, 380, 30))  # with holidays
LIBRARIES = {"pandas": lambda t: t, "polars": pl.from_pandas, "arrow": pa.table}


def long(times=OPEN, ids=TICKERS, name="date"):
    return pd.DataFrame({"ticker": np.repeat(ids, N), name: list(times) * 3, "x": X.ravel()})


def shuffled(table):
    return table.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    "times",
    [
        OPEN,
        OPEN.tz_localize("Europe/London"),
        OPEN.strftime("%d/%m/%Y"),
        OPEN.strftime("%d %b %Y"),
        OPEN.date,
        (OPEN - pd.Timestamp(0)) // pd.Timedelta("1s"),
        OPEN.strftime("%Y%m%d").astype(int),
    ],
    ids=lambda times: str(times[0]),
)
def test_a_result_for_each_id_and_column_in_any_order(library, times):
    table = LIBRARIES[library](shuffled(long(times).assign(y=-X[::-1].ravel())))
    for time in ("date", None):
        found = estimate_hurst(table, "whittle", time_axis=time, by="ticker")
        assert type(found) is type(table)
        assert_array_equal(found.index if library == "pandas" else found["ticker"], TICKERS)
        assert_allclose([np.asarray(found[name]) for name in "xy"], [EXPECTED, EXPECTED[::-1]])


def test_ids_in_an_index_and_several_of_them():
    table = shuffled(long().assign(site=np.repeat([2, 1, 1], N)))
    found = estimate_hurst(table, "whittle", by=["site", "ticker"])
    assert found.index.tolist() == [(1, "B"), (1, "C"), (2, "A")]
    assert as_panel(table, ["site", "ticker"])[1].tolist() == [[1, "B"], [1, "C"], [2, "A"]]
    indexed = table.set_index(["ticker", "date"])["x"]
    assert_allclose(estimate_hurst(indexed, "whittle", by="ticker")["x"], EXPECTED)
    unnamed = pd.DataFrame(X.ravel(), pd.MultiIndex.from_product([range(3), range(N)]), ["x"])
    assert_array_equal(as_panel(unnamed.sample(frac=1, random_state=0), by=0)[0], X)
    assert_array_equal(as_panel(long()[["ticker", "x"]], "ticker")[0], X)


@pytest.mark.parametrize("library", LIBRARIES)
def test_absent_rows_become_gaps_and_shut_days_do_not(library):
    table, expected = long(), X.copy()
    expected[0, 50:53] = expected[1, 7::9] = np.nan
    cases, ids = as_panel(
        LIBRARIES[library](shuffled(table[~np.isnan(expected.ravel())])), "ticker"
    )
    assert_array_equal(cases, expected)
    assert ids.tolist() == TICKERS
    daily = long(pd.date_range("2020", periods=N))
    cases, _ = as_panel(LIBRARIES[library](daily[daily.index % N != 30]), "ticker", "date")
    assert_array_equal(cases, np.where(np.arange(N) == 30, np.nan, X))


def test_each_id_keeps_its_own_calendar():
    table = long()
    table.loc[: N - 1, "date"] = pd.date_range("2020", periods=N)  # one never shuts
    assert_array_equal(as_panel(table, "ticker")[0], X)
    events = np.random.default_rng(0).exponential(size=(3, N)).cumsum(axis=1)
    assert_array_equal(as_panel(table.assign(date=events.ravel()), "ticker", "date")[0], X)


def test_tracks_as_trackpy_gives_them():
    paths = make_fgn(200, 12, hurst=0.3, random_state=0).cumsum(axis=1).reshape(100, 2, 12)
    frames = 3 * np.arange(100)[:, None] + np.arange(12)
    table = pd.DataFrame(
        {"y": paths[:, 0].ravel(), "x": paths[:, 1].ravel(), "frame": frames.ravel()}
    )
    table = table.assign(particle=np.arange(1200) // 12).drop(index=[5, 23])
    table, paths[0, :, 5], paths[1, :, 11] = (
        table.set_index("frame", drop=False),
        np.nan,
        np.nan,
    )
    assert_array_equal(as_panel(table, "particle", "frame")[0], paths)
    pooled = BayesianHurst(signal="fbm", pool_channels=True)
    assert_allclose(
        estimate_hurst(table, pooled, by="particle")["hurst"], pooled.predict(paths)
    )
    endless = pd.DataFrame({"y": X[0], "x": X[1], "frame": range(N), "particle": 100})
    cases, _ = as_panel(pd.concat([table, endless]), "particle")
    assert isinstance(cases, list) and cases[-1].shape == (2, N)
    assert_array_equal(cases[0], paths[0])


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("table", "by", "message"),
    [
        (
            pd.concat([long(), long().iloc[[N + 1, 5]]], ignore_index=True),
            "ticker",
            "'B'.*2020-01-02 twice",
        ),
        (long(), "name", "by='name' is no column"),
        (long().assign(ticker=lambda t: t.ticker.where(t.index != 9, None)), "ticker", "row 9"),
        (long().assign(date=lambda t: t.date.where(t.index != 9)), "ticker", "row 9"),
        (long()[:0], "ticker", "no rows"),
        (long([*range(N - 1), 10**8]), "ticker", "wrong stamp"),
    ],
)
def test_errors_show_the_first_fault(library, table, by, message):
    with pytest.raises(ValueError, match=message):
        as_panel(LIBRARIES[library](table), by, "date")


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("bad", [object(), -2.5, -(10**6), "nonsense"], ids=type)
def test_bad_arguments_are_named(library, bad):
    table = LIBRARIES[library](long())
    with pytest.raises(TypeError, match="must be a long table"):
        as_panel(bad, "ticker", "date")
    for by, time in ((bad, "date"), ("ticker", bad)):
        with pytest.raises(ValueError, match=r"is no column|must be the name"):
            as_panel(table, by, time)


def test_a_bad_id_is_named_and_costs_the_others_nothing():
    table = long().assign(x=lambda t: t.x.where(t.ticker != "B", 1.0))
    with pytest.warns(UndefinedEstimateWarning, match=r"Id 'B' \(x\): a constant"):
        found = estimate_hurst(pl.from_pandas(table), "whittle", by="ticker")
    assert found["x"].to_list() == [
        pytest.approx(EXPECTED[0]),
        None,
        pytest.approx(EXPECTED[2]),
    ]


def test_a_counter_that_is_not_known_as_the_time_is_named():
    table = shuffled(long(range(N), name="visit"))
    with pytest.warns(TimeStampWarning, match="time_axis=.visit."):
        as_panel(table, "ticker")
    assert_allclose(
        estimate_hurst(table, "whittle", by="ticker", time_axis="visit")["x"], EXPECTED
    )
    counts = long().drop(columns="date").assign(n=np.random.default_rng(0).poisson(500, 3 * N))
    assert as_panel(counts, "ticker")[0].shape == (3, 2, N)


NUMBERED = long(range(N), [1, 2, 3], "t").rename(columns={"ticker": "unit"})
LATER = long(ids=[1, 2, 3]).assign(date=pd.date_range("2020", periods=3 * N))


@pytest.mark.filterwarnings("ignore::skhurst.exceptions.DoubtfulEstimateWarning")
@pytest.mark.filterwarnings("ignore::skhurst.exceptions.UndefinedEstimateWarning")
@pytest.mark.parametrize(
    ("table", "axis"),
    [
        (NUMBERED, 0),
        (NUMBERED, "t"),
        (NUMBERED.sort_values(["t", "unit"]), 0),
        (NUMBERED[["unit", "x"]], 0),
        (shuffled(NUMBERED), "t"),
        (pl.from_pandas(NUMBERED), 0),
        (NUMBERED.set_index(["unit", "t"])["x"], None),
        (NUMBERED.set_index(["t", "unit"]), 0),
        (NUMBERED.set_index(["unit", "t"]).rename_axis([None, None])["x"], None),
        (NUMBERED.set_index(["unit", "t"]).assign(y=1.0), None),
        (long(ids=[1, 2, 3]), "date"),
        (long().set_index(["ticker", "date"]), 0),
        (LATER, 0),
        (NUMBERED.set_index("unit")[["x"]], 0),
        (long().set_index("ticker")["x"], None),
    ],
)
def test_a_stacked_table_names_by(table, axis):
    with pytest.warns(TimeStampWarning, match="by="):
        Whittle(time_axis=axis).fit(table)


def test_text_ids_and_a_panel_of_one_column_name_by():
    with pytest.raises(TypeError, match="by="):
        Whittle(time_axis="date").fit(long())
    with pytest.raises(ValueError, match="by="):
        Whittle().fit(NUMBERED.set_index(["unit", "t"]))


def test_exchanges_with_other_hours():
    bars = pd.date_range("2021-02-01", periods=48 * 200, freq="30min", tz="UTC")
    tables = []
    for zone, opens, closes in ("America/New_York", 9, 16), ("Europe/London", 8, 17):
        local = bars.tz_convert(zone)
        times = bars[(local.hour >= opens) & (local.hour < closes) & (local.day_of_week < 5)]
        tables.append(pd.DataFrame({"id": zone, "date": times, "x": 1.0}))
    cases, _ = as_panel(pd.concat(tables), "id")
    for case, table in zip(cases, tables, strict=True):
        assert not np.isnan(case[: len(table)]).any()
    thinned = tables[0].sample(frac=0.7, random_state=0)
    assert 0.9 * len(tables[0]) < as_panel(thinned, "id")[0].size <= len(tables[0])


def test_huge_ids_no_time_and_frames_that_look_like_dates():
    ids = [-3, 2**60 + 1, 2**60 + 2]
    assert as_panel(long(ids=ids), "ticker")[1].tolist() == ids
    turns = long(range(N)).sort_values(["date", "ticker"]).drop(index=N - 1)[["ticker", "x"]]
    assert_array_equal(as_panel(turns, "ticker")[0][1:], X[1:])
    track = pd.DataFrame({"id": 1, "frame": np.delete(np.arange(101, 126), [3, 9]), "x": 1.0})
    assert np.isnan(as_panel(track, "id")[0]).sum() == 2
    for by in (track["id"], "frame"):
        with pytest.raises(ValueError, match="by must be the name"):
            as_panel(track, by, "frame")
