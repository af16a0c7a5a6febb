"""Time stamps are checked, and spans of time make windows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.tseries.holiday import USFederalHolidayCalendar

from skhurst import Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import TimeStampWarning
from skhurst.feature_extraction import RollingHurst
from tests.helpers import allow_doubts

x = make_fgn(1, 1000, hurst=0.8, random_state=0)[0]
DAYS = pd.date_range("2020-01-01", periods=1000)
rng = np.random.default_rng(0)
TRADING = pd.bdate_range(
    "2020-01-01",
    periods=1000,
    freq="C",
    holidays=USFederalHolidayCalendar().holidays().tolist(),
)
HOURS = pd.date_range("2020-02-03", periods=9000, freq="h", tz="America/New_York")
MINUTES = pd.date_range("2020-03-23", periods=12_000, freq="10min", tz="Australia/Sydney")
SESSIONS = MINUTES[(MINUTES.hour >= 10) & (MINUTES.hour < 16) & (MINUTES.day_of_week < 5)]
CURRENCIES = HOURS[(HOURS.tz_localize(None) + pd.Timedelta("7h")).day_of_week < 5]


def some(index, share):
    return index[np.sort(rng.permutation(len(index))[: int(share * len(index))])]


FAULTY = {
    "descending": (DAYS[::-1], r"newest first.*sort"),
    "sorted as text": (pd.Index(sorted(DAYS.strftime("%d/%m/%Y"))), "not sorted.*Parse"),
    "stacked": (DAYS[:500].repeat(2), "500 of 1,000 are repeated.*pivot"),
    "absent days": (some(DAYS, 0.7), r"30% of the time steps are absent"),
    "absent business days": (some(pd.bdate_range("2020", periods=1000), 0.8), "20%"),
    "absent months": (some(pd.date_range("1900", periods=1000, freq="MS"), 0.7), "30%"),
    "absent hours": (some(HOURS[:1000].tz_convert(None), 0.6), "40%"),
    "a few seconds": (some(pd.date_range("2020", periods=1000, freq="s"), 0.98), " 2%"),
    "absent bars": (some(SESSIONS[:1000].tz_convert(None), 0.92), " [5-8]%"),
    "a long hole": (DAYS.delete(range(300, 600)), "30%"),
}


@pytest.mark.parametrize("name", FAULTY)
@pytest.mark.parametrize("holder", ["series", "columns", "pandas", "polars", "xarray", "list"])
def test_faulty_stamps_are_named(name, holder):
    index, message = FAULTY[name]
    values = x[: len(index)]
    X, axis = {
        "series": lambda: (pd.Series(values, index), None),
        "list": lambda: ([pd.Series(values, index), pd.Series(values, index)[1:]], None),
        "columns": lambda: (pd.DataFrame([values], columns=index), None),
        "pandas": lambda: (pd.DataFrame({"when": index, "x": values}), 0),
        "polars": lambda: (pl.from_pandas(pd.DataFrame({"when": index, "x": values})), 0),
        "xarray": lambda: (xr.DataArray(values, {"time": index.values}), "time"),
    }[holder]()
    with pytest.warns(TimeStampWarning, match=message.removesuffix(".*Parse")) as caught:
        Whittle(time_axis=axis).fit(X)
    assert len(caught) == 1


def test_holidays_come_back_each_year_and_lost_days_do_not():
    days = pd.bdate_range("2000", periods=3000)
    values = make_fgn(1, days.size, hurst=0.6, random_state=0)[0]
    shut = days.month.isin([2, 5, 10]) & (days.day <= 9)
    assert 0.06 < shut.mean() < 0.09
    Whittle().fit(pd.Series(values, days)[~shut])
    with pytest.warns(TimeStampWarning, match="[6-9]% of the time steps are absent"):
        Whittle().fit(pd.Series(values, days)[np.random.default_rng(0).permutation(~shut)])


def test_a_lunch_break_that_summer_time_moves_for_a_few_weeks():
    bars = pd.date_range("2021-03-01", "2021-10-01", freq="15min", tz="Europe/London")
    bars = bars[(bars.day_of_week < 5) & bars.hour.isin([9, 10, 11, 13, 14, 15])]
    values = make_fgn(1, bars.size, hurst=0.6, random_state=0)[0]
    assert Whittle().fit(pd.Series(values, bars)).hurst_ == Whittle().fit(values).hurst_


def test_the_cures_work():
    gappy = pd.Series(x, DAYS).loc[FAULTY["absent days"][0]]
    with pytest.warns(TimeStampWarning, match=r"sort_index\(\)"):
        Whittle().fit(gappy[::-1])
    with pytest.warns(TimeStampWarning, match="asfreq"):
        Whittle().fit(gappy)
    assert Whittle().fit(gappy.asfreq("D")).hurst_ == pytest.approx(
        Whittle().fit(x).hurst_, abs=0.03
    )


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2020", periods=1000),
        TRADING,
        TRADING.astype(str),
        pd.date_range("1900", periods=1000, freq="MS"),
        pd.date_range("1900", periods=1000, freq="MS") + pd.offsets.BMonthEnd(),
        pd.date_range("1900", periods=300, freq="QS"),
        pd.date_range("1900", periods=300, freq="YS"),
        pd.period_range("1900", periods=1000, freq="M").astype(str),
        pd.period_range("1900", periods=300, freq="Q").astype(str),
        HOURS[:1000],
        HOURS[:1000].astype(str),
        HOURS[(HOURS.hour > 8) & (HOURS.hour < 16) & (HOURS.day_of_week < 5)][:1000],
        pd.to_timedelta(np.cumsum(0.8 + 0.05 * x), "s"),
        pd.Index(rng.permutation(1000)),
        TRADING.tz_localize("Europe/London"),
        TRADING.tz_localize("Pacific/Auckland"),
        TRADING[:20],
        SESSIONS[:1000],
        SESSIONS[:1000].tz_convert(None),
        SESSIONS[SESSIONS.hour != 12][:1000],
        SESSIONS[:100],
        CURRENCIES[:1000],
        CURRENCIES[CURRENCIES.hour != 17][:1000],
        pd.Index((TRADING - pd.Timestamp(0)) // pd.Timedelta("1ms"), name="timestamp"),
        DAYS[(DAYS.month != 2) | (DAYS.day != 29)],
    ],
    ids=lambda index: str(index[1]),
)
def test_regular_stamps_and_events_are_left_alone(index):
    values = x[: len(index)]
    assert Whittle().fit(pd.Series(values, index)).hurst_ == Whittle().fit(values).hurst_


@allow_doubts
@pytest.mark.parametrize("window", ["90D", pd.Timedelta(days=90), np.timedelta64(2160, "h")])
@pytest.mark.parametrize("min_periods", [None, 30])
def test_a_span_holds_what_pandas_puts_in_it(window, min_periods):
    series = pd.Series(np.r_[np.nan, x[:199]], TRADING[:200])
    found = RollingHurst(window=window, min_periods=min_periods).transform(series)
    expected = series.rolling("90D", min_periods=30).apply(
        lambda w: Whittle().fit(w).hurst_, raw=True
    )
    if min_periods is None:
        expected[series.index < series.index[0] + pd.Timedelta("90D")] = np.nan
    pd.testing.assert_series_equal(found, expected)
    assert_allclose(
        RollingHurst(window=window, min_periods=min_periods).transform(series[:150]),
        found[:150],
    )


def test_a_span_needs_rising_dates():
    with pytest.raises(ValueError, match="no dates"):
        RollingHurst(window="90D").transform(x)
    with pytest.warns(TimeStampWarning), pytest.raises(ValueError, match="rising"):
        RollingHurst(window="90D").transform(pd.Series(x, DAYS[::-1]))
    with pytest.raises(ValueError, match="window must be"):
        RollingHurst(window="3M").transform(pd.Series(x, DAYS))


MONTHS = pd.date_range("1950", periods=600, freq="MS")


@pytest.mark.parametrize(
    "time",
    [
        {"date": MONTHS.strftime("%m/%d/%y")},
        {"date": MONTHS.strftime("%b-%y")},
        {"date": MONTHS.strftime("%YM%m")},
        {"date": MONTHS.year * 100 + MONTHS.month},
        {"date": MONTHS.year + MONTHS.month / 100},
        {"year": MONTHS.year + (MONTHS.month - 0.5) / 12},
        {"Year": MONTHS.year, "Month": MONTHS.month},
        {
            "time": pd.date_range("2020-01-01 22:00", periods=600, freq="min").strftime(
                "%H:%M:%S"
            )
        },
    ],
    ids=lambda time: str(np.transpose(list(time.values()))[0]),
)
def test_other_calendars_are_checked_without_false_alarms(time):
    frame, whittle = pd.DataFrame(time | {"x": x[:600]}), Whittle(time_axis=0)
    assert whittle.predict(frame) == Whittle().predict(x[:600])
    with pytest.warns(TimeStampWarning, match="newest first"):
        whittle.fit(frame[::-1])
    with pytest.warns(TimeStampWarning, match="33% of the time steps"):
        whittle.fit(frame[frame.index % 3 != 1])


@pytest.mark.parametrize("name", ["frame", "POSITION_T", "Time (s)"])
def test_absent_frames(name):
    frames = pd.Index(some(np.arange(1000), 0.75), name=name)
    with pytest.warns(TimeStampWarning, match="25% of the time steps"):
        Whittle().fit(pd.Series(x[:750], frames))


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_cftime_calendars(calendar):
    days = xr.date_range("2000", periods=1000, calendar=calendar, use_cftime=True)
    field = xr.DataArray(x, {"time": days})
    rolled = RollingHurst(window="250D", time_axis="time").transform(field)
    assert_allclose(rolled[250:], RollingHurst(window=250).transform(x)[250:])
    months = xr.date_range("2000", periods=1000, freq="MS", calendar=calendar, use_cftime=True)
    assert Whittle().fit(xr.DataArray(x, {"time": months})).hurst_ == Whittle().fit(x).hurst_
    with pytest.warns(TimeStampWarning, match="not sorted"):
        Whittle().fit(field[rng.permutation(1000)])


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    "time",
    [
        {"timestamp": 1_600_000_000 + 60 * np.arange(600)},
        {"Date": HOURS[:600].strftime("%d/%m/%Y"), "Time": HOURS[:600].strftime("%H:%M")},
        {"date": HOURS[:600].date, "hour": HOURS[:600].hour},
        {"Date": HOURS[:600].date, "Time": HOURS[:600].time},
        {"date": HOURS[:600].strftime("%Y%m%dT%H%M%S")},
        {"date": HOURS[:600].strftime("%Y-%m-%dT%H")},
        {"date": HOURS[500:1100].strftime("%Y-%m-%d %H:%M:%S%z")},
        {"age": 5.0 * np.arange(600)},
        {"Time (ka)": np.arange(600) / 10},
    ],
    ids=lambda time: str([column[1] for column in time.values()]),
)
def test_more_ways_to_tell_the_time(library, time):
    frame = library({name: list(column) for name, column in time.items()} | {"x": x[:600]})
    assert Whittle(time_axis=0).predict(frame).tolist() == Whittle().predict(x[:600]).tolist()
    mixed = frame.sample(
        600,
        **({"random_state": 0} if library is pd.DataFrame else {"shuffle": True, "seed": 0}),
    )
    with pytest.warns(TimeStampWarning, match="not sorted"):
        Whittle(time_axis=next(iter(time))).fit(mixed)
