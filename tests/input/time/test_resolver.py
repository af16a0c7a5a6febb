"""Which labels are the time, and how they are read."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skhurst import BayesianHurst, Whittle, estimate_hurst
from skhurst._input.time.spans import span_in_seconds
from skhurst.datasets import make_fgn
from skhurst.exceptions import SlowFitWarning, TimeStampWarning, UndefinedEstimateWarning
from skhurst.inference import estimate_trend
from skhurst.preprocessing import Difference, as_panel
from tests.helpers import allow_doubts, arrow_from_polars

N = 600
x, other = make_fgn(2, N, hurst=[0.75, 0.6], random_state=0)
H = Whittle().predict(x)[0]
DAYS = pd.date_range("2020-01-01", periods=N)
HOURS = pd.date_range("2020-10-15", periods=N, freq="h", tz="Europe/Berlin")
LIBRARIES = pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas, pa.table])


def long(**columns):
    return pd.DataFrame({"id": "a", **columns, "x": x})


def shuffled(table):
    return table.sample(frac=1, random_state=0, ignore_index=True)


def assert_reads_x(table, time=None):
    assert_array_equal(as_panel(table, "id", time)[0], [x])


@pytest.mark.parametrize("dates", [None, "index", "column"])
@pytest.mark.parametrize("digits", [0, 9])
def test_a_temperature_named_t_is_a_value(dates, digits):
    table = long(T=(15 + 5 * other).round(digits))
    table = table.set_index(DAYS) if dates == "index" else table
    table = shuffled(table.assign(date=DAYS)) if dates == "column" else table
    assert_array_equal(as_panel(table, "id")[0], [[(15 + 5 * other).round(digits), x]])


def test_numbers_out_of_order_are_sorted_only_if_they_count_steps_and_never_silently():
    for steps in np.arange(N), [Decimal(k) / 4 for k in range(N)]:
        assert_reads_x(long(time=steps)[::-1])
        assert_reads_x(shuffled(long(time=steps)), "time")
        with pytest.warns(TimeStampWarning, match=r"'time'.*sorted by it"):
            assert_reads_x(shuffled(long(time=steps)))
    with pytest.warns(TimeStampWarning, match=r"'time'.*read as values.*time_axis='time'"):
        assert_array_equal(as_panel(long(time=other), "id")[0], [[other, x]])


@allow_doubts
@pytest.mark.parametrize("name", ["age", "step", "frame", "index", "T"])
def test_a_rising_column_gets_a_result_or_is_named(name):
    table = pd.DataFrame({name: np.exp(other / 4).cumsum(), "x": x})
    assert list(estimate_hurst(table.set_index(DAYS), "whittle", time_axis=0).index) == [
        name,
        "x",
    ]
    if name != "index":
        with pytest.warns(TimeStampWarning, match=f"'{name}'.*gets no result"):
            assert Whittle(time_axis=0).predict(table) == H
        with pytest.warns(TimeStampWarning, match=f"'{name}'.*gets no result"):
            assert (
                Whittle(time_axis=0).predict(table.assign(date=DAYS, **{name: range(N)})) == H
            )
        assert Whittle(time_axis=name).predict(table) == H


def test_a_named_index_comes_before_a_column_of_dates():
    table = long(date=DAYS[::-1]).rename_axis("visit")
    assert_reads_x(table, "visit")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("step", "n"), [("min", 6000), ("5min", 1500), ("h", 2000)])
def test_rows_absent_at_random_are_no_nights(seed, step, n):
    kept = np.random.default_rng(seed).random(n) > 0.06
    series = pd.Series(np.resize(x, n), pd.date_range("2020", periods=n, freq=step))[kept]
    with pytest.warns(TimeStampWarning, match="[5-7]% of the time steps"):
        Whittle().fit(series)


def test_one_night_has_not_been_seen_to_recur():
    minutes = pd.date_range("2020-01-06", periods=3 * 1440, freq="min")
    sessions = minutes[(minutes.hour >= 9) & (minutes.hour < 12)]
    Whittle().fit(pd.Series(x[:540], sessions))
    with pytest.warns(TimeStampWarning, match="from 2020-01-06T11:59 to 2020-01-07T09"):
        Whittle().fit(pd.Series(x[:360], sessions[:360]))


@LIBRARIES
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "float32", "Int8"])
def test_parts_of_dates_in_small_integers(library, dtype):
    hours = pd.date_range("2020-02-15", periods=N, freq="h")
    parts = {part: pd.array(getattr(hours, part), dtype) for part in ("month", "day", "hour")}
    assert_reads_x(library(shuffled(long(year=hours.year.astype("int16"), **parts))))
    assert_reads_x(library(shuffled(long(date=hours.normalize(), hour=parts["hour"]))))


def test_impossible_and_missing_parts_are_named():
    steps = np.arange(N)
    model = long(year=2000 + steps // 360, month=1 + steps // 30 % 12, day=1 + steps % 30)
    with pytest.raises(ValueError, match="2000-02-30 in row 59, which is no date"):
        as_panel(model, "id")
    with pytest.warns(TimeStampWarning, match="2000-02-30"):
        assert Whittle(time_axis=0).predict(model.drop(columns="id")) == H
    hour = pd.array(np.where(steps == 7, None, steps % 24), "Int64")
    with pytest.raises(ValueError, match="missing in row 7"):
        as_panel(long(date=DAYS.repeat(24)[:N], hour=hour), "id")


@LIBRARIES
def test_two_digit_years_need_rows_in_order_if_they_cross_the_century(library):
    def table(first):
        return long(date=pd.date_range(first, periods=N, freq="MS").strftime("%m/%d/%y"))

    assert_reads_x(library(table("1950")))
    assert_reads_x(library(shuffled(table("1970"))))
    with pytest.raises(ValueError, match=r"ambiguous.*two digits"):
        as_panel(library(shuffled(table("1950"))), "id")


def test_shuffled_times_of_day():
    def table(first):
        return long(time=pd.date_range(first, periods=N, freq="144s").strftime("%H:%M:%S"))

    assert_reads_x(shuffled(table("2020")))
    night = long(
        time=pd.date_range("2020-01-01 22:00", periods=N, freq="min").strftime("%H:%M")
    )
    assert_reads_x(night)
    with pytest.raises(ValueError, match=r"ambiguous.*times of day"):
        as_panel(shuffled(night), "id")


def test_day_and_month_that_could_be_either_way_round_are_both_shown():
    dates = [f"{a:02}/{b:02}/{year}" for year in (2020, 2021) for a in (1, 2) for b in (1, 2)]
    with pytest.warns(
        TimeStampWarning, match=r"2020-0[12]-0[12], but may be 2020-0[12]-0[12].*format="
    ):
        Difference(time_axis=0).transform(pd.DataFrame({"date": dates, "x": x[:8]}))


@pytest.mark.parametrize(
    ("spelling", "step"),
    [("%G%V", "W"), ("%Y%m%d%H", "h"), ("%Y%m%d%H%M", "min"), ("%Y%j", "D"), ("%y%m%d", "D")],
)
def test_dates_coded_as_integers_add_no_gaps(spelling, step):
    codes = pd.date_range("2010-12-31 20:00", periods=N, freq=step).strftime(spelling)
    assert_reads_x(long(date=codes.astype("int64")))
    assert_reads_x(shuffled(long(date=codes.astype("int64"))), "date")


def test_a_wrong_year_is_shown_and_many_gaps_are_announced():
    stamps = pd.Series(pd.date_range("2020-05-01", periods=N, freq="min"))
    with pytest.raises(ValueError, match=r"to 2021-05-01T05:00.*wrong stamp"):
        as_panel(long(date=stamps.where(stamps.index != 300, "2021-05-01 05:00")), "id")
    with pytest.warns(TimeStampWarning, match=r"50% of the time steps.*from 299 to 900"):
        as_panel(long(frame=np.r_[:300, 900:1200]), "id")


@allow_doubts
def test_a_name_gives_the_unit_of_numbers():
    series = pd.Series(
        x + np.arange(N), pd.Index(4 * 10**8 + 10 * np.arange(N), name="time_ms")
    )
    assert estimate_trend(series, unit="1s").slope == pytest.approx(100, rel=0.01)


@LIBRARIES
@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d %H:%M %Z", "%d.%m.%Y %H:%M%z", "%a %b %d %Y %I:%M %p %Z"]
)
def test_text_stamps_across_the_end_of_summer_time(library, spelling):
    assert_reads_x(library(shuffled(long(date=HOURS.strftime(spelling)))))


@allow_doubts
@pytest.mark.parametrize(
    ("stamps", "shift"),
    [
        (DAYS.strftime("%m/%d/%Y"), "04/01/2020"),
        (DAYS.strftime("%d/%m/%Y"), "01/04/2020"),
        (DAYS.strftime("%Y-%m-%dT00:00+09:00"), "2020-04-01"),
        (DAYS.tz_localize("Asia/Tokyo"), "2020-03-31T15:00Z"),
        (DAYS.tz_localize("Europe/Berlin").astype(str), pd.Timestamp("2020-04-01")),
    ],
)
def test_a_shift_is_read_as_the_stamps_were(stamps, shift):
    values = x + 50 * (np.arange(N) >= 91)
    found = estimate_trend(pd.Series(values, stamps), shifts=[shift])
    assert found.slope == estimate_trend(values, shifts=[91]).slope


def test_a_shift_that_could_be_either_of_two_days_shows_both():
    with pytest.warns(TimeStampWarning, match="2020-01-04, but may be 2020-04-01"):
        estimate_trend(pd.Series(x, DAYS), shifts=["04/01/2020"])


@allow_doubts
@LIBRARIES
def test_a_trend_by_id_takes_spans_and_dates(library):
    daily = pd.Series(x + np.arange(N) / 50 + 9 * (DAYS >= "2020-06-01"), DAYS).drop(
        DAYS[50:70]
    )
    weekly = pd.Series(other, pd.date_range("2021", periods=N, freq="W"))
    table = pd.concat({"d": daily, "w": weekly}, names=["id", "date"]).reset_index(name="x")
    found = estimate_trend(
        library(shuffled(table)), by="id", unit="year", shifts=["2020-06-01"]
    )
    alone = [
        estimate_trend(daily, unit="year", shifts=["2020-06-01"]).slope,
        estimate_trend(weekly, unit="year").slope,
    ]
    assert_allclose(np.asarray(found.slope["x"]), alone, rtol=1e-6)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "America/Los_Angeles"])
def test_business_days_continue_alike_in_any_zone(zone):
    series = pd.Series(x, pd.bdate_range("2020", periods=N, tz=zone))
    for cut in range(300, 305):
        step = Difference(time_axis=0, keep_rows=True).fit(series[:cut])
        assert step.transform(series[cut:]).iloc[0] == x[cut] - x[cut - 1]
        assert np.isnan(step.transform(series[cut + 1 :]).iloc[0])


def test_nanosecond_dates_over_three_centuries():
    years = pd.date_range("1700", periods=500, freq="YS").as_unit("ns")
    series = pd.Series(x[:500] + np.arange(500), years)
    assert estimate_trend(series, unit="century").slope == pytest.approx(100, rel=0.01)
    assert_array_equal(as_panel(long()[:500].assign(date=years), "id")[0], [x[:500]])


def test_dates_in_seconds_reach_polars():
    table = pd.DataFrame({"date": DAYS.as_unit("s"), "x": x})
    found = Difference(time_axis=0).set_output(transform="polars").transform(table)
    assert found["date"].to_list() == DAYS.tolist()


def test_arrow_dictionaries_text_views_and_repeated_names():
    coded = pa.array(np.where(np.arange(N) == 9, None, x), pa.float64()).dictionary_encode()
    expected = Whittle().predict(np.where(np.arange(N) == 9, np.nan, x))
    assert Whittle(time_axis=0).predict(pa.table({"x": coded})) == expected
    for ids in pl.String, pl.Categorical:
        assert_reads_x(
            arrow_from_polars(pl.from_pandas(shuffled(long(date=DAYS))).cast({"id": ids}))
        )
    twice = pa.table([pa.array(DAYS), x, other], names=["date", "x", "x"])
    assert_array_equal(Whittle(time_axis=0).predict(twice), Whittle().predict([x, other]))
    assert_array_equal(Difference(time_axis=0).transform(twice).column(2), np.diff(other))


def test_polars_names_that_are_patterns():
    table = pl.DataFrame(
        {"date": DAYS.values, "^a.*$": x, "ab": other, "*": np.r_[np.nan, x[1:]]}
    )
    found = estimate_hurst(table, "whittle", time_axis=0)
    assert found.columns == table.columns[1:] and found.row(0)[0] == pytest.approx(H)
    assert_array_equal(Difference(time_axis=0).transform(table).to_series(1), np.diff(x))
    by_id = estimate_hurst(table.with_columns(id=1), "whittle", by="id")
    assert by_id.row(0) == (1, *found.row(0))


@allow_doubts
def test_bursts_far_apart_give_a_result_or_the_cause():
    times = (604_800.0 * np.arange(5)[:, None] + np.arange(40) / 10).ravel()
    with pytest.warns(UndefinedEstimateWarning, match="each burst"):
        BayesianHurst(signal="fbm", uneven=True).fit(pd.Series(x[:200].cumsum(), 0 + times))


def test_uneven_times_with_many_patterns_of_gaps_warn_first():
    values = np.where(np.random.default_rng(0).random((2500, 40)) < 0.05, np.nan, 1.0)
    with pytest.raises(SlowFitWarning, match="40 series"):
        BayesianHurst(uneven=True, time_axis=0).fit(pd.DataFrame(values))


@pytest.mark.parametrize(
    ("span", "seconds"),
    [
        ("90min", 5400),
        ("2 Days", 172_800),
        ("ms", 1e-3),
        ("0.5Y", 15_778_800),
        ("3M", None),
        ("MS", None),
    ],
)
def test_spans(span, seconds):
    assert span_in_seconds(span) == seconds


def test_weeks_beside_days_keep_their_own_grid():
    weekly = long(date=pd.date_range("2021", periods=N, freq="W")).assign(id="b")
    assert_array_equal(as_panel(pd.concat([long(date=DAYS), weekly]), "id")[0], [x, x])


@pytest.mark.parametrize(
    ("name", "unit"), [("time", "1s"), ("day", "year"), ("frame", "decade")]
)
def test_numbers_are_years_only_where_the_name_and_the_span_allow_it(name, unit):
    with pytest.raises(ValueError, match="no dates"):
        estimate_trend(pd.Series(x, pd.Index(1200 + np.arange(N), name=name)), unit=unit)


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.to_period("D"), HOURS, range(N), DAYS.astype(str)]
)
def test_times_as_categories(times):
    assert_reads_x(shuffled(long(time=pd.Categorical(times))), "time")


@LIBRARIES
@pytest.mark.parametrize(
    "spelling", ["%a %b %d %H:%M:%S %Y", "%Y-%m-%d %H:%M:%S,000", "%Y%m%d%H%M"]
)
def test_spellings_from_logs(library, spelling):
    assert_reads_x(library(shuffled(long(date=HOURS.tz_convert(None).strftime(spelling)))))


@pytest.mark.parametrize("spelling", ["%G-W%V", "%b %d %H:%M:%S"])
def test_text_that_cannot_be_read_keeps_the_rows_in_order(spelling):
    with pytest.warns(TimeStampWarning, match="'date' of X cannot be read"):
        assert_reads_x(long(date=DAYS.strftime(spelling)))


def test_text_among_parsed_dates_is_shown():
    with pytest.raises(ValueError, match="'2021-08-22' in row 599"):
        as_panel(long(date=pd.Series([*DAYS[:-1], "2021-08-22"], dtype=object)), "id")


@allow_doubts
def test_a_zoned_shift_against_stamps_that_only_name_their_zone():
    series = pd.Series(x + 50 * (np.arange(N) >= 91), HOURS.strftime("%Y-%m-%d %H:%M %Z"))
    with pytest.warns(TimeStampWarning, match="not its offset"):
        found = estimate_trend(series, shifts=[HOURS[91]])
    assert found.slope == estimate_trend(series.to_numpy(), shifts=[91]).slope


@pytest.mark.parametrize("n_live", [1, 3])
@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y"])
def test_live_rows_are_read_as_those_of_fit_were(n_live, spelling):
    dates = pd.date_range(end="2020-03-04", periods=N).strftime(spelling)
    for table in pd.Series(x, dates), pd.DataFrame({"x": x, "date": dates}):
        step = Difference(time_axis=0, keep_rows=True).fit(table[:-n_live])
        live = pd.DataFrame(step.transform(table[-n_live:]))
        assert_array_equal(live.iloc[:, 0], np.diff(x)[-n_live:])
