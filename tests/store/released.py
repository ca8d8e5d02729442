"""What each release stored, kept so that every later one can be shown to open it.

After adding a migration, run `python -m tests.store.released` and commit the new folder.
"""

import hashlib
import json
import shutil
import tempfile
from contextlib import chdir
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from pvfleet import Fleet
from pvfleet.model.channels import Channel
from pvfleet.model.fetched_weather import FetchedWeather
from pvfleet.service.admin.logins import owner_login
from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings
from pvfleet.simulate import FaultKind, simulate_fleet, write_fleet
from pvfleet.store.db import migrate
from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.readings import fetched_weather, file_log, weather_quota, weather_sites
from tests.support.databases import query
from tests.support.fleets import write

RELEASES = Path(__file__).with_name("releases")


def migration_digests(revision):
    files = migrate.migrations_folder().glob(f"versions/{revision}_*")
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in sorted(files)}


def contents(fleet):
    """All that a user can get out, as JSON. `methods` is left out: it follows the program."""
    views = fleet.sql("SELECT viewname FROM pg_views WHERE schemaname = 'reporting'")["viewname"]
    frames = {view: fleet.sql(f"SELECT * FROM {view}") for view in views if view != "methods"}
    frames["names"] = fleet.rates("ols")[["site", "inverter", "module_brand"]]
    frames["settings"] = fleet.config()[["name", "value"]]
    status = fleet.status()
    frames["notes"] = status[status["topic"].isin(["excluded", "changed", "refused_file"])]
    frames["loads"] = fleet.loads()
    return {
        name: json.loads(frame.to_json(orient="records", date_format="iso"))
        for name, frame in frames.items()
    }


def move_files(settings, folder):
    with open_workspace(settings) as workspace, workspace.with_vault(VaultLock.LOAD) as opened:
        for entry in file_log.entries(*opened):
            file_log.move(*opened, entry, replace(entry, path=f"{folder}/{Path(entry.path).name}"))


def store_weather(settings, day):
    hours = {Channel.GHI: np.arange(24, dtype="f4")[None]}
    weather, now = FetchedWeather(np.array([day], "M8[D]"), hours), datetime.now(UTC)
    with open_workspace(settings) as workspace, workspace.database.transaction() as transaction:
        [site] = weather_sites.every(transaction)
        fetched_weather.write(transaction, site.cell, [day.replace(day=1)], weather, now)
        weather_quota.record(transaction, site.service, now, 1)


def freeze(folder, scratch):
    """A small fleet with a row in every table but `failures`."""
    sites = simulate_fleet(1, seed=3, years=(2.5, 2.5), faults=[FaultKind.OUTAGE])
    [truth] = write_fleet(sites, scratch)
    with chdir(scratch), Fleet(scratch) as fleet:
        fleet.register("metadata.csv")
        fleet.ingest("readings", mapping=write(scratch / "m.toml", 'label = "start"'))
        last_day = fleet.sql("SELECT last_reading_at::date - 1 FROM inverters").iloc[0, 0]
        rows = "".join(f"{last_day + timedelta(1)} 00:{m:02}Z,1.{m}\n" for m in (0, 15, 30))
        write(scratch / "fix.csv", f"timestamp,AC_power (kW)\n{rows}")
        fleet.ingest("fix.csv", site=truth.site, inverter=truth.inverter)
        fleet.change(site=truth.site, inverter=truth.inverter, on="2024-06-01", reason="Repair")
        fleet.config("min_usable_days", 9)
        fleet.exclude(site=truth.site, period=("2020-01-01", "2020-01-02"), reason="Roof work")
        fleet.disclose("module_brand")
        fleet.recompute()
        fleet.rotate_key()
        fleet.remove(site=truth.site, period=("1900-01-01", last_day))
        for name, kwh in (("days.csv", 1), ("more.csv", 2)):
            rows = "".join(f"{last_day + timedelta(n)},{kwh}.{n}\n" for n in (2, 3, 4))
            write(scratch / name, f"date,Energy (kWh)\n{rows}")
            fleet.ingest(name, site=truth.site, inverter=truth.inverter)
        fleet.use_weather("open-meteo", site=truth.site)
        store_weather(Settings(home=scratch), last_day)
        url = owner_login(Settings(home=scratch)).url
        query(url, "DELETE FROM pvfleet.slots WHERE day < %s", [last_day])
        move_files(Settings(home=scratch), "/srv/inbox")
        folder.mkdir(parents=True)
        fleet.backup(folder / "backup.zip")
        shutil.copy(scratch / "master.key", folder / "keyring.txt")
        expected = {"migrations": migration_digests(folder.name), "contents": contents(fleet)}
    (folder / "expected.json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        freeze(RELEASES / migrate.known_revisions()[-1], Path(scratch))
