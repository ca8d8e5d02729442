from datetime import datetime

import pytest

from pvfleet import InputError
from pvfleet.service.nightly.schedule import Schedule


def firings(expression, timezone, start, count):
    """In UTC, as "MM-DD HH:MM"."""
    schedule, instant = Schedule(expression, timezone), datetime.fromisoformat(f"{start}Z")
    return [f"{(instant := schedule.next_after(instant)):%m-%d %H:%M}" for _ in range(count)]


@pytest.mark.parametrize("sunday", ["0", "7", "SUN"])
def test_weekdays_count_from_sunday_as_in_cron(sunday):
    # 1 January 2024 was a Monday.
    assert firings(f"0 2 * * {sunday}", "UTC", "2024-01-01 00:00", 2) == [
        "01-07 02:00",
        "01-14 02:00",
    ]


def test_day_and_weekday_together_mean_either_as_in_cron():
    assert firings("0 2 3 * 5", "UTC", "2024-01-01 00:00", 2) == ["01-03 02:00", "01-05 02:00"]


def test_an_hour_that_the_clocks_skip_still_gives_one_run():
    found = firings("30 2 * * *", "Europe/Berlin", "2024-03-30 00:00", 3)
    assert found == ["03-30 01:30", "03-31 01:00", "04-01 00:30"]


def test_an_hour_that_repeats_gives_one_run():
    found = firings("30 2 * * *", "Europe/Berlin", "2024-10-26 00:00", 3)
    assert found == ["10-26 00:30", "10-27 00:30", "10-28 01:30"]
    assert firings("30 2 * * *", "Europe/Berlin", "2024-10-27 01:10", 1) == ["10-28 01:30"]


def test_a_midnight_that_does_not_exist_still_gives_one_run():
    found = firings("@daily", "America/Santiago", "2024-09-07 00:00", 3)
    assert found == ["09-07 04:00", "09-08 04:00", "09-09 03:00"]


@pytest.mark.parametrize(
    ("expression", "timezone"),
    [("nightly", "UTC"), ("0 25 * * *", "UTC"), ("0 2 30 2 *", "UTC"), ("0 2 * * *", "Mars/Base")],
)
def test_a_schedule_that_cannot_fire_is_refused(expression, timezone):
    with pytest.raises(InputError):
        Schedule(expression, timezone)
