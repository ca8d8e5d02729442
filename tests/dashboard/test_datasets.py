"""Every chart's query, put together as Superset does and run as a reader, against the commands."""

from datetime import date

import psycopg
import pytest
from psycopg.rows import dict_row

from tests.dashboard.expected import DASHBOARD, assert_shows, expected_charts
from tests.support.alerts import PlantedFleet, fault
from tests.support.databases import query, unique_name


@pytest.fixture
def reader(computed):
    url = computed.add_reader(name := unique_name())
    with psycopg.connect(url, autocommit=True, row_factory=dict_row) as connection:
        yield connection
    computed.remove_reader(name)


def rows_of(reader, chart, filters):
    dataset = DASHBOARD.datasets[chart.dataset]
    groups = [f'"{column}"' for column in chart.by]
    metrics = [f'{dataset.metrics[name].sql} AS "{name}"' for name in chart.metrics]
    conditions = [f"\"{column}\" = '{value}'" for column, value in filters.items()]
    statement = f"""
        SELECT {", ".join(groups + metrics)} FROM ({dataset.sql}) virtual_table
        WHERE {" AND ".join(["true", *conditions])} GROUP BY {", ".join(groups) or "()"}
        ORDER BY {chart.order or 1} LIMIT {chart.limit}"""
    return [
        {name: str(value) if isinstance(value, date) else value for name, value in row.items()}
        for row in reader.execute(statement)
    ]


def test_every_chart_equals_the_commands_under_each_filter(computed, computed_url, sample, reader):
    one, *_, other = sample.truths
    for field in ("site", "inverter", "module_brand"):
        computed.disclose(field)
    computed.config("price_per_kwh", 0.2)
    with pytest.warns(UserWarning, match="Open-Meteo"):
        computed.use_weather("open-meteo", site=one.site)
    planted = PlantedFleet(computed, computed_url)
    planted.readings_end(5)
    planted.has(one.inverter, fault("down"), fault("sensor", instrument="poa", of_site=True))
    planted.has(other.inverter, fault("soiling", stake=9))
    assert len(planted.reconciled("kind")) == 4
    zone = computed.overview(site=other.site)["climate_zone"][0]
    month = f"{computed.monthly(site=other.site)['month'][14]:%Y-%m}"
    of_losses = {key for row in DASHBOARD.tabs[1].rows for key in row}

    for which in ({}, {"site": other.site}, {"brand": one.module_brand}, {"zone": zone}):
        period = {"Month": month, "Year": month[:4]} if "zone" in which else {}
        expected = expected_charts(computed, period.get("Month"), **which)
        filters = {name.title(): value for name, value in which.items()}
        for key, chart in DASHBOARD.charts.items():
            rows = rows_of(reader, chart, filters | (period if key in of_losses else {}))
            assert_shows(key, rows, expected[key])


def test_inverters_with_no_data_come_last_and_their_old_washing_is_left_out(
    computed, computed_url, reader
):
    ended = "inverter_id IN (SELECT id FROM pvfleet.inverters WHERE site_id = 1)"
    query(computed_url, f"DELETE FROM pvfleet.account_days WHERE {ended}")
    query(computed_url, f"UPDATE pvfleet.washing SET last_day = '2001-01-01' WHERE {ended}")
    sites = rows_of(reader, DASHBOARD.charts["sites"], {})
    for metric in ("Energy (kWh)", "Washing (kWh)"):
        assert [site[metric] is None for site in sites] == [False, False, True]


def test_a_fleet_with_no_results_shows_no_figure_and_no_error(registered, url):
    with psycopg.connect(url, row_factory=dict_row) as connection:
        shown = {key: rows_of(connection, chart, {}) for key, chart in DASHBOARD.charts.items()}
    tiles = {key: [*shown[key][0].values()] for key in ("energy", "lost_kwh", "rate", "rated")}
    assert tiles == {"energy": [None], "lost_kwh": [None], "rate": [None], "rated": [0]}
