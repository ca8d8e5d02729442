from datetime import date

from pvfleet.report.concerns import concerns_by_key
from tests.report.samples import event, inverter, rate


def labels(*inverters):
    found = concerns_by_key(inverters)
    return [(key, [concern.label for concern in found[key]]) for key in found]


def test_inverters_come_in_the_order_of_the_output_that_they_lose():
    assert labels(
        inverter("healthy"),
        inverter("drifting", ongoing_events=[event("sensor_drift", 0.8)]),
        inverter("stepped", ongoing_events=[event("step", -6)]),
        inverter("ageing", rate=rate(-2.0)),  # 10 % in its five years.
        inverter("dead", ongoing_events=[event("outage", -100)]),
    ) == [
        ("dead", ["Outage"]),
        ("ageing", ["Fast loss"]),
        ("stepped", ["Step"]),
        ("drifting", ["Sensor"]),
    ]


def test_a_loss_is_fast_only_if_its_whole_interval_says_so():
    assert labels(inverter("unsure", rate=rate(-2.0, margin=1.5))) == []


def test_a_mild_loss_that_is_worse_than_its_peers_needs_attention():
    assert labels(inverter("laggard", worse_than_cohort=True)) == [("laggard", ["Fast loss"])]


def test_a_drop_that_was_repaired_needs_none():
    assert labels(inverter("mended", ongoing_events=[event("step", -20), event("step", 25)])) == []


def test_a_recorded_repair_cancels_an_earlier_drop_and_is_no_concern_itself():
    repair = event("equipment_change", 25, date(2023, 1, 1))
    assert labels(inverter("mended", ongoing_events=[event("step", -20), repair])) == []
    assert labels(inverter("halved", ongoing_events=[event("equipment_change", -50)])) == []


def test_an_event_of_an_unknown_kind_raises_no_alarm():
    assert labels(inverter("odd", ongoing_events=[event("eclipse")])) == []


def test_an_inverter_is_silent_beside_its_neighbours_but_an_archive_is_not():
    ended = (date(2015, 1, 1), date(2019, 6, 30))
    assert labels(inverter("live"), inverter("quiet", reading_dates=ended)) == [
        ("quiet", ["Silent"])
    ]
    assert labels(inverter("live"), inverter("old", reading_dates=ended, site_key="other")) == []


def test_a_whole_site_is_silent_when_the_rest_of_the_fleet_reports():
    live = [inverter(f"live{n}") for n in range(12)]
    cut_off = inverter("cut", site_key="other", reading_dates=(date(2020, 1, 1), date(2024, 6, 30)))
    assert labels(*live, cut_off) == [("cut", ["Silent"])]
