"""Published plant data and portal exports, against totals that were computed apart from pvfleet."""

import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions, parse_mapping
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.tables.discovery import InputFile
from tests.ingest.plant import site, stored

AMSTERDAM = {"timezone": "Europe/Amsterdam", "latitude": 52, "longitude": 5}
ALBUQUERQUE = {"timezone": "Etc/GMT+7", "latitude": 35.05, "longitude": -106.54}
GOLDEN = {"timezone": "America/Denver", "latitude": 39.74, "longitude": -105.17}


def total(result, inverter, column="AC_power"):
    """kWh, or Wh/m², without what is drawn or offset at night."""
    return stored(result, inverter)[column].clip(lower=0).sum() / 4


@pytest.fixture
def export(field_data):
    def read(name, inverters, capacity_kw, place, mapping=None):
        sites = [site("plant", inverters, place=place, capacity_kw=capacity_kw)]
        options = ReadOptions(site="plant", mapping=mapping and parse_mapping(mapping))
        return read_readings(InputFile(field_data / "exports" / name), sites, options)

    return read


@pytest.mark.parametrize(
    ("name", "energy_kwh"),
    [
        ("rtc-nevada", 14_607),
        ("serf-east", 13_792),
        ("devon-farm", 13_924_590),
        ("nist-roof", 221_512),
    ],
)
def test_each_real_plant_loads_with_no_option(field_data, name, energy_kwh):
    sites = [
        site(
            row.site,
            [row.inverter],
            place={field: row.facts[field] for field in GOLDEN},
            capacity_kw=row.facts["dc_capacity_kw"],
        )
        for row in read_sheet(field_data / "fleet/metadata.csv").rows
    ]
    file = InputFile(field_data / f"fleet/readings/{name}.csv")
    assert total(read_readings(file, sites, ReadOptions()), name) == pytest.approx(
        energy_kwh, rel=1e-4
    )


def test_a_file_named_for_a_site_is_its_weather(field_data):
    file = InputFile(field_data / "fleet/readings/golden.csv")
    result = read_readings(file, [site("Golden", ["serf-east"], place=GOLDEN)], ReadOptions())
    assert stored(result, None).count().to_dict() == {"GHI": 1096 * 96, "Ambient_temp": 1096 * 96}


@pytest.mark.parametrize(
    ("name", "inverters", "capacity_kw", "place", "energies_kwh"),
    [
        ("enphase.csv", ["a"], 6, AMSTERDAM, [10_254.891]),
        ("sma-webui.csv", ["a"], 9, AMSTERDAM, [600.50]),
        ("solaredge-api.json", ["a"], 6, AMSTERDAM, [390.099]),
        ("sungrow.csv", ["a"], 9, AMSTERDAM, [7.29]),
        ("pvdaq-wide.csv", ["inv2"], 200, GOLDEN, [1_455.9]),
        ("units-in-brackets.csv", ["INV1"], 100, GOLDEN, [409.3]),
        ("serf-east-clock-shifted.parquet", ["a"], 6, GOLDEN, [13_792]),
    ],
)
def test_each_export_gives_its_energy(export, name, inverters, capacity_kw, place, energies_kwh):
    result = export(name, inverters, capacity_kw, place)
    found = [total(result, inverter) for inverter in inverters]
    assert found == pytest.approx(energies_kwh, rel=1e-4, abs=0.005)


def test_campbell_files_give_their_totals_and_no_module_temperature_from_the_logger(export):
    plant = export("campbell-plant.dat", ["Sys1", "Sys2"], 3.2, ALBUQUERQUE)
    weather = export("campbell-weather.dat", ["Sys1", "Sys2"], 3.2, ALBUQUERQUE)
    net_kwh = [stored(plant, name).AC_power.sum() / 4 for name in ("Sys1", "Sys2")]
    assert net_kwh == pytest.approx([17.20, 17.96], abs=0.005)
    assert total(plant, None, "POA") == pytest.approx(6150, abs=10)
    assert total(weather, None, "GHI") == pytest.approx(4170, abs=10)
    assert list(stored(weather, None)) == ["GHI", "Ambient_temp", "Wind_speed"]


def test_solaredges_days_are_totals_and_never_slots(export):
    result = export("solaredge-daily.csv", ["a"], 9, AMSTERDAM)
    [totals] = result.totals
    assert not result.sources
    assert str(totals.periods[0]) == "2021-10-10"
    assert list(totals.energy_kwh[:3]) == [21.026, 29.924, 20.6]


def test_an_export_with_wrong_units_is_refused_until_a_mapping_overrides_them(export):
    plant = (
        "alsoenergy.csv",
        [f"Inverter {n}" for n in range(1, 9)],
        830,
        {"timezone": "Etc/GMT+5"},
    )
    with pytest.raises(InputError, match="times the capacity of 830 kW"):
        export(*plant)
    toml = "".join(f'[columns."Inverter {n}, KW"]\nunit = "W"\n' for n in range(1, 9))
    result = export(*plant, toml)
    assert 700 < stored(result, "Inverter 8").AC_power.max() < 830
    assert len(result.sources) == 9
    assert len(stored(result, None).columns) == 5
    assert stored(result, None).Module_temp.max() == pytest.approx(63, abs=2)
    assert stored(result, None).Ambient_temp.max() == pytest.approx(29, abs=2)


def test_the_monthly_ratios_are_read_month_first(field_data):
    ratios = read_ratios(InputFile(field_data / "monthly-pr.csv"), ReadOptions())
    assert (len(ratios), ratios["2016-02-01"]) == (29, 92.22)
