"""What is asked for and stored. It is 20 September 2024, and the services are five days late."""

from datetime import timedelta

import numpy as np
import pytest

from pvfleet import BusyError, Fleet, PvfleetError
from pvfleet.model.channels import Channel
from pvfleet.service.weather.fetching import fetch
from pvfleet.store.readings import weather_quota
from tests.support.databases import query, value
from tests.support.fleets import write
from tests.support.weather import NASA_POWER, OPEN_METEO, sunlight


def span(weather):
    return str(weather.days[0]), str(weather.days[-1])


def insolation(weather):
    return float(np.nansum(weather.channels[Channel.GHI]))


@pytest.mark.parametrize("service", ["open-meteo", "nasa-power"])
def test_a_site_gets_every_hour_of_its_record_and_a_longer_record_only_what_is_new(
    sites, services, service
):
    sites.load("Abbey", "2022-12-10", "2023-02-10")
    sites.use(service, "Abbey")
    assert sites.weather("Abbey") is None
    assert sites.fleet.fetch_weather()["days_changed"].tolist() == [31 + 31 + 28]
    sites.load("Abbey", "2021-10-20")
    sites.fleet.fetch_weather()
    sites.fleet.fetch_weather()
    starts = [first.replace("-", "") for first, _ in services.periods()]
    assert (starts, services.throttled) == (["20221201", "20211001", "20221001"], 0)

    weather = sites.weather("Abbey")
    hours = np.arange("2021-10-19", "2023-02-12", dtype="M8[h]")
    np.testing.assert_allclose(
        weather.channels[Channel.GHI].ravel(), sunlight(hours, 51.5, 0.0), atol=0.06
    )
    assert {grid.dtype for grid in weather.channels.values()} == {np.dtype("float32")}
    assert weather.channels[Channel.AMBIENT_TEMP][:, 23].tolist() == [8.5] * len(weather.days)


def test_older_totals_extend_the_range_and_the_weather_gives_them_a_ratio(
    sites, services, tmp_path
):
    days = "".join(f"2022-06-{day:02},{50 + day % 7}\n" for day in range(1, 31))
    sites.fleet.ingest(write(tmp_path / "days.csv", f"Date,Energy (kWh)\n{days}"), site="Abbey")
    sites.load("Abbey", "2022-08-10")
    sites.use("open-meteo", "Abbey")
    sites.fleet.fetch_weather()
    assert services.periods() == [("2022-05-01", "2022-09-01")]
    sites.fleet.recompute(workers=1)
    june = sites.fleet.monthly(site="Abbey").iloc[0]
    assert june["irradiance_source"] == "fetched_ghi"  # The sheet gives no tilt.
    assert 50 < june["performance_ratio_pct"] < 75  # 5.3 kWh a day from each kW, of about 8.5.
    assert '<a href="https://open-meteo.com/">' in sites.fleet.report(tmp_path / "r").read_text()


def test_sites_in_one_cell_share_a_request_and_each_turns_stale_only_for_its_own_days(
    sites, services, url
):
    sites.load("Abbey", "2023-05-10")
    sites.load("Barn", "2023-05-20")
    assert sites.made_stale_by(sites.use, "open-meteo") == ["Abbey", "Barn", "Coast"]
    assert sites.made_stale_by(sites.use, "open-meteo") == []
    assert sites.made_stale_by(sites.fleet.fetch_weather) == ["Abbey", "Barn"]
    [(_, asked)] = services.requests
    assert (asked["latitude"], asked["longitude"]) == ("51.5", "0.0")
    assert sites.cells() == [("open-meteo", 51.5, 0.0)]
    assert value(url, "SELECT count(*) FROM pvfleet.site_readings") == 0

    sites.load("Barn", "2023-04-20")
    assert sites.made_stale_by(sites.fleet.fetch_weather) == ["Barn"]
    assert span(sites.weather("Abbey")) == ("2023-05-09", "2023-05-11")
    assert sites.made_stale_by(sites.use, "none", "Barn") == ["Barn"]
    assert sites.weather("Barn") is None
    assert sites.weather("Abbey") is not None


def test_recent_months_are_asked_again_until_final_and_a_null_replaces_nothing(
    sites, services, clock
):
    sites.load("Abbey", "2024-03-10", "2024-09-19")
    sites.use("open-meteo", "Abbey")
    sites.fleet.fetch_weather()
    assert services.periods() == [("2024-03-01", "2024-09-19")]
    first = sites.weather("Abbey")
    assert span(first) == ("2024-03-09", "2024-09-14")

    clock.sleep(days=1)
    services.days_late = 60
    assert sites.made_stale_by(sites.fleet.fetch_weather) == []
    assert services.periods() == [("2024-05-01", "2024-09-20")]
    assert insolation(sites.weather("Abbey")) == insolation(first)

    clock.sleep(days=365)  # The service was not run for a year, and the values were revised.
    services.sunlight_factor = 0.9
    assert sites.made_stale_by(sites.fleet.fetch_weather) == ["Abbey"]
    clock.sleep(days=365)
    sites.fleet.fetch_weather()
    assert services.periods() == [("2024-05-01", "2024-10-01")]
    days = np.array(["2024-04-30", "2024-05-01"], "M8[D]")
    ratio = (
        sites.weather("Abbey").grid(Channel.GHI, days)[:, 12] / first.grid(Channel.GHI, days)[:, 12]
    )
    assert ratio == pytest.approx([1, 0.9], abs=0.001)


def test_an_old_month_that_came_empty_is_asked_again_a_month_later(sites, services, clock):
    sites.load("Abbey", "2001-01-01")
    sites.use("nasa-power", "Abbey")
    header = {"fill_value": -999, "time_standard": "UTC"}
    services.script = [(200, {"header": header, "parameters": {}, "properties": {"parameter": {}}})]
    for days in (1, 29):
        sites.fleet.fetch_weather()
        assert sites.weather("Abbey") is None
        clock.sleep(days=days)
    sites.fleet.fetch_weather()
    assert services.periods() == [("20010101", "20010131")] * 2
    assert span(sites.weather("Abbey")) == ("2001-01-01", "2001-01-02")
    assert sites.fleet.weather_status()["note"][0] == "the service has nothing before 2001-01-01"


def test_another_service_or_position_is_never_spliced_to_the_old_one(sites, services):
    sites.load("Coast", "2023-05-10")
    sites.use("open-meteo", "Coast")
    sites.fleet.fetch_weather()
    assert sites.made_stale_by(sites.use, "nasa-power", "Coast") == ["Coast"]
    assert (sites.weather("Coast"), sites.cells()) == (None, [])
    sites.fleet.fetch_weather()

    with pytest.warns(UserWarning, match="latitude"):
        assert sites.made_stale_by(sites.register, "5.5512", "6.5512") == ["Coast"]
    assert sites.weather("Coast") is None
    sites.fleet.fetch_weather()
    assert sites.cells() == [("nasa-power", 6.5, 0.0)]
    sites.fleet.remove(site="Coast")
    sites.fleet.fetch_weather()
    assert sites.cells() == []


def test_a_backfill_backs_off_fails_alone_and_resumes(sites, services, clock):
    sites.load("Abbey", "2022-06-10", "2023-06-10")
    sites.load("Coast", "2023-05-10")
    sites.use("open-meteo", "Abbey")
    sites.use("nasa-power", "Coast")
    overloaded = (503, {"error": True, "reason": "The service is overloaded"})
    services.script = [overloaded, None, overloaded, overloaded, overloaded]
    with pytest.raises(PvfleetError, match=r"^Open-Meteo is down or overloaded \(HTTP 503"):
        sites.fleet.fetch_weather()
    assert [path for path, _ in services.requests] == [OPEN_METEO] * 5 + [NASA_POWER]
    assert [gap.seconds for gap in np.diff(services.times[:5])] == [2, 0, 2, 8]
    assert sites.weather("Coast") is not None

    services.periods()
    shown = []
    fetch(sites.workspace, progress=lambda *counts: shown.append(counts))
    assert services.periods() == [("2023-06-01", "2023-07-01")]
    assert (shown[0], shown[-1]) == ((0, 1), (1, 1))
    assert len(sites.weather("Abbey").days) == 368


def test_a_place_without_data_stops_no_other(sites, services, url):
    sites.load("Abbey", "2022-06-10", "2023-06-10")
    sites.load("Coast", "2023-05-10")
    sites.use("open-meteo")
    services.latitudes_without_data = {51.5}
    with pytest.raises(PvfleetError, match=r"No data is available .* for 2 sites") as raised:
        sites.fleet.fetch_weather()
    assert value(url, "SELECT key FROM pvfleet.sites WHERE id = 1") in str(raised.value)
    assert (len(services.requests), sites.cells()) == (2, [("open-meteo", 5.5, 0.0)])


def test_the_quota_holds_from_run_to_run(sites, services, clock, url):
    def spend(weight, **ago):
        with sites.workspace.database.transaction() as transaction:
            weather_quota.record(transaction, "open-meteo", clock.now() - timedelta(**ago), weight)

    sites.load("Abbey", "2021-06-10", "2023-06-10")  # Requests that weigh 7.8, 7.8 and 1.
    sites.use("open-meteo", "Abbey")
    began = clock.now()
    spend(4485 - 535, minutes=30)
    spend(535, seconds=20)
    for answered in (1, 0):
        with Fleet() as another:
            [row] = another.fetch_weather().to_dict("records")
        assert (row["requests_answered"], row["requests_left"]) == (answered, 2)
        assert row["resume_at"] == began + timedelta(minutes=30)
    assert services.times == [began + timedelta(seconds=40)]

    clock.sleep(days=2)
    assert sites.fleet.fetch_weather()["requests_left"].tolist() == [0]
    assert value(url, "SELECT count(*) FROM pvfleet.weather_requests") == 2


def test_a_service_that_says_too_many_requests_is_left_alone_for_as_long_as_it_asks(
    sites, services, clock
):
    sites.load("Abbey", "2023-06-10")
    sites.use("open-meteo", "Abbey")
    services.script = [
        (429, {"error": True, "reason": f"{window} API request limit exceeded."})
        for window in ("Minutely", "Hourly")
    ]
    for _ in range(2):
        with pytest.raises(PvfleetError, match="until 2024-09-20 03:01 UTC"):
            sites.fleet.fetch_weather()
    assert "03:01 UTC" in sites.fleet.weather_status()["note"][0]
    clock.sleep(hours=1)
    sites.fleet.fetch_weather()
    assert [gap.seconds for gap in np.diff(services.times)] == [60, 3600]


def test_opting_out_or_a_time_limit_ends_a_backfill_under_way(sites, services):
    def opt_out_after_one(done, total):
        if done == 1:
            with pytest.raises(BusyError, match="Another weather fetch"):
                sites.fleet.fetch_weather()
            sites.use("none", "Abbey")

    sites.load("Abbey", "2020-06-10", "2023-06-10")
    sites.use("nasa-power", "Abbey")
    [outcome] = fetch(sites.workspace, time_limit=timedelta(seconds=1))
    assert (outcome.requests_answered, outcome.requests_left, outcome.failures) == (2, 2, [])
    fetch(sites.workspace, progress=opt_out_after_one)
    assert (len(services.requests), sites.cells()) == (3, [])


def test_a_backup_holds_the_weather_and_a_reader_sees_only_its_source(sites, tmp_path, url):
    sites.load("Abbey", "2023-06-10")
    sites.use("open-meteo", "Abbey")
    sites.fleet.fetch_weather()
    before = insolation(sites.weather("Abbey"))
    sites.fleet.backup(tmp_path / "fleet.backup")
    query(url, "DELETE FROM pvfleet.weather_services")
    sites.fleet.restore(tmp_path / "fleet.backup", overwrite=True)
    assert insolation(sites.weather("Abbey")) == before

    sources = sites.fleet.sql("SELECT * FROM weather_sources WHERE weather_service IS NOT NULL")
    assert sources["credit_url"].tolist() == ["https://open-meteo.com/"]
    assert list(sources) == ["site_key", "site_name", "weather_service", "credit", "credit_url"]
    with pytest.raises(PvfleetError, match="permission denied"):
        sites.fleet.sql("SELECT latitude FROM pvfleet.weather_months")
