"""A later file that differs from the first is converted, or else refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.daily.mornings import assert_refused, contents, stored

DAYS = pd.date_range("2025-01-06", periods=40)
USE = pd.Series(12 + np.random.default_rng(0).normal(0, 1, 40), DAYS).round(2)
COUNTS = (5000 + USE.cumsum().shift(fill_value=0)).round(2)


def export(values, title="Usage (kWh)", form="%F", **columns):
    return pd.DataFrame({"Date": values.index.strftime(form), **columns, title: values.to_numpy()})


def hours(first, days, step="h", power=False):
    """A load of about 4 kW, as energy or as power."""
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=days), freq=step)[:-1]
    share = 1 if power else (times[1] - times[0]) / pd.Timedelta("1h")
    return pd.Series(share * (4 + 0.04 * (-1) ** np.arange(len(times))), times)


@pytest.mark.parametrize("overlap", [0, 1, 5])
def test_counts_go_on_with_or_without_the_last_one(run, overlap):
    run(export(COUNTS[:30], "Meter reading (kWh)"))
    for end in range(31, 36):
        assert run(export(COUNTS[end - 1 - overlap : end], "Meter reading (kWh)")).code == 0
    np.testing.assert_allclose(stored(), USE[:34])


def test_a_count_that_drops_for_one_reading_stores_no_use(run):
    counts = COUNTS.mask(COUNTS.index == DAYS[31], 0)
    run(export(counts[:30], "Meter reading (kWh)"))
    for i in range(30, 35):
        assert run(export(counts[i : i + 1], "Meter reading (kWh)")).code == 0
    np.testing.assert_allclose(stored(), USE[:34].drop(DAYS[30:32]))


def test_a_count_that_begins_again_goes_on(run):
    counts = COUNTS.mask(COUNTS.index >= DAYS[31], COUNTS - COUNTS.iloc[30]).round(2)
    run(export(counts[:30], "Meter reading (kWh)"))
    for i in range(30, 35):
        assert run(export(counts[i : i + 1], "Meter reading (kWh)")).code == 0
    np.testing.assert_allclose(stored(), USE[:34])


@pytest.mark.parametrize("meter", [{}, {"Meter": "m1"}])
@pytest.mark.parametrize(("unit", "factor"), [("Wh", 1000), ("MWh", 0.001)])
def test_another_prefix_is_converted(run, meter, unit, factor):
    run(export(USE[:30], **meter))
    for rows in (slice(25, 33), slice(33, 34)):
        assert run(export(USE[rows] * factor, f"Usage ({unit})", **meter)).code == 0
    assert run(export(USE[34:], **meter)).code == 0
    np.testing.assert_allclose(stored(), USE)


def test_a_unit_in_a_column_of_its_own_is_converted(run):
    run(export(USE[:30], "Usage", Unit="kWh"))
    assert run(export(USE[30:] * 1000, "Usage", Unit="Wh")).code == 0
    np.testing.assert_allclose(stored(), USE)


def test_a_joiner_is_stored_in_the_others_unit(run):
    run(export(USE[:30], Meter="a"))
    assert run(export(USE[20:] * 1000, "Usage (Wh)", Meter="b")).code == 0
    np.testing.assert_allclose(stored("b"), USE[20:])


@pytest.mark.parametrize(
    ("first", "later", "cause"),
    [
        (export(USE[:30]), export(USE[30:] * 1000), "another unit"),
        (export(USE[:30]), export(USE[30:31] / 1000), "another unit"),
        (export(USE[:30]), export(USE[30:] / 24, "Usage (kW)"), "were energy, and are now power"),
        (export(USE[:30]), export(COUNTS[30:32]), "running count"),
        (export(USE[:30]), export(COUNTS[30:] - COUNTS.iloc[29]), "running count"),
        (export(COUNTS[:30]), export(USE[30:]), "each step's use"),
        (export(COUNTS[:30]), export(USE[30:32]), "each step's use"),
    ],
)
def test_what_cannot_be_converted_for_certain_is_refused(run, first, later, cause):
    run(first)
    assert_refused(run, later, cause)


def test_a_tidy_file_in_another_unit_is_refused_until_the_user_insists(run):
    table = pd.DataFrame({"date": DAYS, "series": "a", "load": USE.to_numpy(), "temperature": 5.0})
    later = table.assign(load=table["load"] * 1000)
    run(table[:30])
    assert_refused(run, later[30:32], "--new-form")
    assert run(later[30:32], "--new-form").code == run(later[32:]).code == 0
    np.testing.assert_allclose(stored()[30:], later["load"][30:])


@pytest.mark.parametrize("steps", [("h", "15min"), ("15min", "h")])
@pytest.mark.parametrize("unit", ["kWh", "kW"])
@pytest.mark.parametrize("flags", [[], ["--daily", "sum"], ["--every", "1h"]])
def test_another_step_changes_no_load(run, steps, unit, flags):
    run(export(hours("2025-01-06", 5, steps[0], unit == "kW"), unit, "%F %R"), *flags)
    for day in pd.date_range("2025-01-11", periods=6):
        result = run(export(hours(day, 1, steps[1], unit == "kW"), unit, "%F %R"))
        assert result.code == 0, result.err
    assert len(stored()) == 11 * (24 if "1h" in flags else 1)
    np.testing.assert_allclose(stored(), stored().iloc[0], rtol=0.025)


def test_another_step_of_an_unknown_quantity_needs_a_flag(run):
    run(export(hours("2025-01-06", 5), "Value", "%F %R"))
    later = export(hours("2025-01-11", 2, "15min", power=True), "Value", "%F %R")
    assert_refused(run, later, "--values")
    assert run(later, "--values", "power").code == 0
    np.testing.assert_allclose(stored(), [4.0] * 7)


def test_the_order_of_dates_the_decimal_mark_and_closing_stamps_hold(run):
    times = pd.date_range("2025-05-20 01:00", "2025-06-04", freq="h")
    lines = [f"{time:%d/%m/%Y %R};{1 + time.hour % 5},{time.day % 7}5" for time in times]
    run(["Time;Load (kW)", *lines[:-24]], "--every", "1h")
    assert run(["Time;Load (kW)", lines[-24] + "0"]).code == 0
    assert stored()[-2:].to_dict() == {
        pd.Timestamp("2025-06-02 23:00"): 1.35,
        pd.Timestamp("2025-06-03 00:00"): 2.35,
    }


def test_a_wide_file_may_gain_a_meter_and_a_blank_column_may_fill(run):
    table = export(USE, "Import (kWh)", "%d/%m/%Y").assign(**{"Export (kWh)": np.nan})
    run(table[:28])
    assert run(table[28:29].assign(**{"Export (kWh)": 2.0})).code == 0
    assert stored().iloc[-1] == pytest.approx(USE.iloc[28] - 2)
    wide = export(USE, "North load", "%d/%m/%Y").assign(**{"South load": 7.0, "West load": 3.0})
    run(wide[:28].drop(columns="West load"), state="wide.db")
    assert run(wide[28:29], state="wide.db").code == 0
    assert stored("West load", state="wide.db").to_dict() == {DAYS[28]: 3.0}


def test_a_net_load_is_not_stored_without_its_export(run):
    table = export(USE, "Import (kWh)", Meter="a").assign(**{"Export (kWh)": 2.0})
    run(table[:30])
    assert_refused(run, table[30:].drop(columns="Export (kWh)"), "'Export (kWh)'")


@pytest.mark.parametrize("forms", [("", "Z"), ("Z", ""), ("Z", "+02:00"), ("+01:00", "+02:00")])
def test_another_clock_is_refused_without_a_zone(run, forms):
    run(export(hours("2025-01-06", 5), form=f"%FT%R{forms[0]}"), "--every", "1h")
    assert_refused(run, export(hours("2025-01-11", 1), form=f"%FT%R{forms[1]}"), "offset from UTC")


def test_another_clock_is_converted_with_a_zone(run):
    use = pd.Series(1.0 + np.arange(24 * 6) % 7, hours("2025-01-06", 6).index)
    run(export(use[:-24], form="%F %R"), "--every", "1h", "--timezone", "Europe/Paris")
    assert run(export(use[-24:].shift(freq="-1h"), form="%FT%RZ")).code == 0
    assert stored().tz_localize(None).to_dict() == use.to_dict()


@pytest.mark.parametrize("flag", [("--daily", "sum"), ("--timezone", "Asia/Tokyo")])
def test_a_default_counts_as_chosen(run, flag):
    run(export(hours("2025-01-06", 5), form="%FT%RZ"))
    later = export(hours("2025-01-11", 2), form="%FT%RZ")
    assert_refused(run, later, "start a new state file", *flag)
    assert run(later, "--daily", "mean").code == 0


def test_temperatures_keep_their_first_scale(run):
    table = export(USE).assign(**{"Temperature (°C)": 5.0})
    run(table[:30])
    assert run(export(USE[30:]).assign(**{"Temperature (°F)": 41.0})).code == 0
    np.testing.assert_allclose(stored(column="temperature"), [5.0] * 40)


def test_each_meter_keeps_its_own_station_while_another_is_absent(run):
    table = pd.concat([export(USE, Meter=name) for name in ("north", "south", "west")])
    weather = pd.DataFrame({"Date": DAYS, "north": 1.0, "south": 9.0, "west": 20.0})
    weather.to_csv("weather.csv", index=False)
    run(table[table["Date"] < "2025-02-05"], "--temperature", "weather.csv")
    later = table[(table["Date"] == "2025-02-05") & (table["Meter"] != "west")]
    assert run(later, "--temperature", "weather.csv").code == 0
    assert stored("north", "temperature").tolist() == [1.0] * 31


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (export(COUNTS[:3]), "--values count"),
        (export(COUNTS[:3], "Import T1 (kWh)").assign(**{"Export T1 (kWh)": 7}), "--values count"),
        (["Date,Hour,Load", *(f"2025-01-06,{hour},{hour % 2}" for hour in (5, 6, 7))], "whole day"),
        (export(hours("2025-01-06", 1)[:1], "Load", "%F %R"), "one time"),
        (export(hours("2025-01-06", 3)[1:], "Load", "%F %R"), "--stamps end"),
    ],
)
def test_a_first_file_must_show_how_the_later_ones_are_read(run, table, cause):
    assert_refused(run, table, cause)


def test_the_same_export_again_changes_nothing(run):
    table = export(hours("2025-01-06", 9).cumsum() + 700, form="%d.%m.%Y %R", Meter="a")
    for rows in (table[:200], table[200:]):
        run(rows, "--every", "1h")
        before = contents()
        assert "0 new readings, and 0 corrected" in run(rows).err
        assert contents() == before


def test_an_emptied_state_is_not_started_afresh(run):
    Path("feed.db").touch()
    assert "warning: The state file feed.db is empty" in run(export(USE[:30])).err
    Path("feed.db").write_bytes(b"")
    result = run(export(USE[30:]))
    assert (result.code, Path("feed.db").read_bytes()) == (1, b"") and "is empty" in result.err


@pytest.mark.parametrize("order", [1, -1])
def test_two_sources_with_one_header_keep_their_own_kinds(run, order):
    sources = [(USE, "a"), (COUNTS, "b")][::order]
    for rows in (slice(30), slice(30, 31), slice(31, 33)):
        for values, name in sources:
            assert run(export(values[rows], "kWh", Meter=name)).code == 0
    np.testing.assert_allclose(stored("a"), USE[:33])
    np.testing.assert_allclose(stored("b"), USE[:32])


def test_a_days_total_after_its_hours_is_converted(run):
    run(export(hours("2025-01-06", 5), form="%F %R"))
    for day in pd.date_range("2025-01-11", periods=3):
        assert run(export(pd.Series([96.0], [day]))).code == 0
    np.testing.assert_allclose(stored(), [4.0] * 8)


def test_another_order_of_dates_is_taken_only_where_the_file_shows_it(run):
    run(export(USE[:27], form="%d/%m/%Y"))
    assert_refused(run, export(USE[28:29], form="%m/%d/%Y"), "day and month are swapped")
    assert run(export(USE[27:], form="%m/%d/%Y")).code == 0
    np.testing.assert_allclose(stored(), USE)


def test_another_decimal_mark_is_taken_where_the_file_shows_it(run):
    run(export(USE[:30]).to_csv(index=False, sep=";", decimal=",").splitlines())
    assert run(export(USE[30:])).code == 0
    np.testing.assert_allclose(stored(), USE)


def test_a_unit_that_is_not_known_is_refused(run):
    run(export(USE[:30], Meter="a"))
    assert_refused(run, export(USE[30:] * 3.6, "Usage (MJ)", Meter="a"), "were in kWh")
    run(export(USE[:30], "Usage", Meter="b", Unit="kWh"))
    assert_refused(run, export(USE[30:], "Usage", Meter="b", Unit="MJ"), "were in kWh")


def test_the_scale_that_a_flag_gave_holds(run):
    run(export(USE[:20]).assign(Temperature=5.0), "--celsius")
    assert run(export(USE[20:]).assign(**{"Temperature (°F)": 41.0})).code == 0
    np.testing.assert_allclose(stored(column="temperature"), [5.0] * 40)


def test_weather_on_another_clock_is_refused(run):
    for first, days, offset in (("2025-01-06", 5, "+01:00"), ("2025-01-11", 1, "-05:00")):
        export(hours(first, days + 1), "Temperature", f"%FT%R{offset}").to_csv("w.csv", index=False)
        table = export(hours(first, days), form="%F %R")
        result = run(table, "--every", "1h", "--temperature", "w.csv")
    assert result.code == 1 and "The weather's stamps" in result.err


def test_an_empty_home_is_not_taken_for_another_unit(run):
    assert run(export(hours("2025-01-06", 5), form="%F %R")).code == 0
    idle = hours("2025-01-11", 1)
    assert run(export((idle.index.hour % 8 == 0) * idle.round() / 4000, form="%F %R")).code == 0
    assert stored().iloc[-1] == pytest.approx(0.003 / 24)


def test_a_new_form_leaves_the_other_meters_as_they_were(run):
    def both(rows, first):
        return pd.concat(
            [export(v[rows], "kWh", Meter=n) for v, n in ((first, "a"), (COUNTS, "b"))]
        )

    run(both(slice(30), COUNTS))
    assert run(both(slice(30, 38), USE), "--new-form").code == 0
    assert "warning" not in run(both(slice(38, 40), USE)).err
    np.testing.assert_allclose(stored("a")[DAYS[30] :], USE[30:])
    np.testing.assert_allclose(stored("b"), USE[:39])


def test_a_correction_that_makes_no_whole_day_is_named(run):
    use = hours("2025-01-06", 6)
    assert run(export(use, form="%F %R")).code == 0
    assert "make up no whole step" in run(export(use[6:7] + 1, form="%F %R")).err


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_another_size_is_refused_in_a_file_that_begins_within_a_day(run, factor):
    use = hours("2025-01-06", 6)
    run(export(use[:-38], form="%F %R"), "--every", "1h")
    assert_refused(run, export(use[-38:-14] * factor, form="%F %R"), "another unit")


def test_a_joiner_does_not_vouch_for_a_file_whose_other_meters_are_all_wrong(run):
    def meters(names, use):
        return pd.concat([export(use, Meter=name) for name in names])

    run(meters("ab", USE[:30]))
    assert_refused(run, meters("abc", USE[30:] * 1000), "another unit")


@pytest.mark.parametrize(("size", "warned"), [(12, False), (0.012, True), (12_000, True)])
def test_a_joiner_that_is_far_from_its_expected_load_is_named(run, size, warned):
    Path("sites.csv").write_text(f"series,expected_load\nb,{size}\n")
    run(export(USE[:30], Meter="a"), "--sites", "sites.csv")
    assert ("but its expected_load is" in run(export(USE[30:], Meter="b")).err) == warned


def test_a_files_number_does_not_bring_back_its_notes(cli):
    for day in (30, 31, 32):
        export(USE[day * (day > 30) : day + 1]).to_csv(f"m{day}.csv", index=False)
        said = cli("forecast", f"m{day}.csv", "--state", "feed.db").err
        assert ("load from" in said) == (day < 32)
