"""Fleets to test on: an empty one, a small registered one, and a simulated one with results."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pvfleet import Fleet
from pvfleet.model.channels import Channel
from pvfleet.simulate import Truth, simulate_fleet, write_fleet

SHEET = """\
site,inverter,module_brand,timezone,climate_zone,dc_capacity_kw,installer
Northfield,inv-a,Helios,Europe/Berlin,Cfb,10,Sparks Ltd
Northfield,inv-b,Solara,Europe/Berlin,Cfb,10,Sparks Ltd
Southgate,inv-c,Helios,UTC,BWh,10,Voltwerk
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def sunny_days(path, start="2024-06-01", days=2, *, peak_kw=8.0, column="AC_power", **weather):
    """A file with a sine-shaped day from 06:00 to 18:00 UTC, and weather at fixed values."""
    times = pd.date_range(start, periods=96 * days, freq="15min", tz="UTC")
    sun = np.sin(np.pi * (times.hour + times.minute / 60 - 6) / 12).to_numpy().clip(0)
    frame = pd.DataFrame({column: (peak_kw * sun).round(3)} if column else {}, index=times)
    return write(path, frame.assign(**weather).to_csv(index_label="Timestamp"))


def stored(fleet, column="ac_power_kw", inverter="inv-c"):
    key = fleet.rates(inverter=inverter)["inverter_key"][0]
    frame = fleet.sql(
        f"SELECT to_char(measured_at, 'HH24:MI'), {column} FROM readings "
        f"WHERE inverter_key = '{key}' AND {column} IS NOT NULL"
    )
    return dict(frame.to_numpy().tolist())


@pytest.fixture
def fleet(url):
    with Fleet() as fleet:
        yield fleet


@pytest.fixture
def registered(fleet, tmp_path):
    """The inverters of SHEET, with no readings."""
    fleet.register(write(tmp_path / "sheet.csv", SHEET))
    return fleet


@dataclass(frozen=True)
class Sample:
    """Holds metadata.csv, readings/ and master.key."""

    folder: Path
    truths: list[Truth]
    template: str


@pytest.fixture(scope="session")
def sample(tmp_path_factory, new_template, migrated_template):
    """Six fault-free simulated inverters on three sites, loaded and computed."""
    folder = tmp_path_factory.mktemp("sample")
    sensors = (Channel.POA, Channel.AMBIENT_TEMP, Channel.WIND_SPEED)
    sites = simulate_fleet(6, seed=1, years=(3, 3), per_site=(2, 2), faults=[], sensors=sensors)
    truths = write_fleet(sites, folder)
    url = new_template(migrated_template)
    with Fleet(folder, database_url=url) as fleet:
        fleet.register(folder / "metadata.csv")
        fleet.ingest(folder / "readings")
        fleet.recompute(workers=1)
    return Sample(folder, truths, url)


@pytest.fixture
def computed_url(sample, new_database, home, monkeypatch):
    """A copy of the sample, which is also the one that commands use."""
    url = new_database(sample.template)
    home.mkdir()
    shutil.copy(sample.folder / "master.key", home)
    monkeypatch.setenv("PVFLEET_DATABASE_URL", url)
    return url


@pytest.fixture
def computed(computed_url):
    with Fleet() as fleet:
        yield fleet
