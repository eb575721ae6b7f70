"""Which readings the screen believes."""

import numpy as np
import pytest

from streamgain._forecaster.model.screen import believed
from tests.engines import day_ahead, engine_and_rows, noisy, office


def left_out(loads, days_off=()):
    """Whether each reading is screened out after the last day. There may be at most 56 days."""
    engine, rows = engine_and_rows(loads, days_off)
    engine.learn(state := engine.new_state(), rows)
    window, slots = engine.window(state), range(engine.grid.slots)
    found = [[believed(window, day, slot) for slot in slots] for day in range(len(loads), 0, -1)]
    return np.isnan(found).reshape(np.shape(loads))


def days_left_out(loads, days_off=()):
    return np.flatnonzero(left_out(loads, days_off).reshape(len(loads), -1).any(axis=1)).tolist()


@pytest.fixture(params=["days", "hours"])
def loads(request):
    return office(56) if request.param == "hours" else noisy(np.full(56, 15.0))


@pytest.mark.parametrize(("value", "spikes"), [(80, []), (200, [[10, 3]]), (-9999, [[10, 3]])])
def test_a_spike_is_left_out_and_the_rest_of_its_day_is_kept(value, spikes):
    loads = office(14)
    loads[10, 3] = value
    assert np.argwhere(left_out(loads)).tolist() == spikes


def test_a_spike_counts_as_a_missing_reading():
    spiked, missing = office(30), office(30)
    spiked[20, 3], missing[20, 3] = 9_999_999, np.nan
    ours, theirs = (np.array(day_ahead(x).interval())[:, -24 * 9 :] for x in (spiked, missing))
    np.testing.assert_allclose(ours, theirs, rtol=0.002)


def test_a_placeholder_that_comes_every_week_is_still_left_out():
    loads = office(42)
    loads[[12, 20, 29, 38], [5, 9, 14, 2]] = 65_535
    assert np.array_equal(left_out(loads), loads == 65_535)


def test_another_unit_is_believed_from_its_start_once_it_has_lasted_three_days(loads):
    loads[20:] *= 1000
    assert days_left_out(loads[:22]) == [20, 21]
    assert days_left_out(loads[:23]) == days_left_out(loads[:28]) == list(range(20))


def test_days_in_another_unit_are_left_out_again_once_it_has_ended(loads):
    loads[20:25] *= 1000
    assert days_left_out(loads[:26]) == [20, 21, 22, 23, 24]


def test_a_height_is_believed_once_it_has_come_in_three_weeks(loads):
    loads[6::7] *= 10
    assert days_left_out(loads[:14]) == [6, 13]
    assert days_left_out(loads[:21]) == days_left_out(loads) == []


def test_the_days_before_a_fall_are_left_out_once_it_has_lasted_a_week(loads):
    loads[21:] /= 50
    assert days_left_out(loads[:27]) == []
    assert days_left_out(loads[:28]) == list(range(21))


def test_days_off_are_no_fall(loads):
    loads[21:35] /= 50
    assert days_left_out(loads[:35], days_off=range(21, 35)) == []


def test_an_outage_is_left_out_after_three_days_of_good_readings(loads):
    loads[14:18] /= 50
    assert days_left_out(loads[:20]) == []
    assert days_left_out(loads[:21]) == list(range(14, 18))


def test_a_long_outage_gives_the_days_before_it_back(loads):
    loads[14:30] /= 50
    assert days_left_out(loads[:37]) == list(range(14, 30))


def test_a_lone_zero_is_left_out_until_zeros_are_a_habit():
    loads = office(30)
    loads[[10, 15, 22], [3, 12, 7]] = 0
    assert np.array_equal(left_out(loads[:20]), loads[:20] == 0)
    assert not left_out(loads).any()


def test_the_days_before_a_threefold_rise_are_left_out_once_it_has_lasted_a_week():
    loads = noisy(np.repeat([15.0, 45.0], 21))
    assert days_left_out(loads[:27]) == []
    assert days_left_out(loads[:28]) == list(range(21))


@pytest.mark.parametrize("value", [0.0, 12.0])
def test_three_equal_working_days_are_left_out_once_the_meter_moves_again(loads, value):
    loads[14:17] = loads[21:23] = value
    assert days_left_out(loads[:17]) == []
    assert days_left_out(loads[:24]) == [14, 15, 16]


def test_a_quiet_week_is_no_fall_where_the_height_has_kept_coming_back(loads):
    loads[5::14] *= 10
    assert days_left_out(loads[:47]) == []


def test_hours_of_zero_and_of_export_are_believed():
    loads = office(21)
    loads[:, :6], loads[:, 12] = 0, -25
    assert not left_out(loads)[1:].any()  # The first night's zeros come before the meter is live.


def test_a_first_day_of_another_size_is_left_out_after_two_working_days(loads):
    loads[0] *= 4
    assert days_left_out(loads[:2]) == []
    assert days_left_out(loads[:3]) == days_left_out(loads[:20]) == [0]
