"""Replay the last year of real records night by night, and draw every alert for judging by eye.

`python -m benchmarks.replay_real FOLDER` lists the alerts, and writes a picture of each to FOLDER.
"""

import argparse
import os
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.fleet import as_stored
from benchmarks.accuracy.plants import on_every_core
from benchmarks.alert_picture import alert_picture
from benchmarks.real_records import RealSite, read_sites
from benchmarks.replay import nights_between, replay
from pvfleet.model.channels import Channel

_YEAR = timedelta(365)


def main() -> None:
    options = _options()
    sites = [site for folder in options.records for site in read_sites(folder, options.site)]
    if not sites:
        raise SystemExit(f"No metadata.csv in those folders has a site {options.site!r}.")
    options.folder.mkdir(parents=True, exist_ok=True)
    work = partial(_replay_site, every=options.every, folder=options.folder)
    print(*on_every_core(work, sites), sep="\n\n")


def _replay_site(site: RealSite, every: int, folder: Path) -> str:
    records = [
        replace(each, system=as_stored(each.system, location_only=False)) for each in site.records
    ]
    site = replace(site, records=records)
    last = _last_day(site)
    nights = nights_between(last - _YEAR + timedelta(1), last, every)
    alerts = replay(site.weather, site.records, nights)
    lines = [
        f"## {site.name}\n",
        f"Inverters: {len(records)}. Nights: {len(nights)}, from {nights[0]} to {nights[-1]}. "
        f"Alerts: {len(alerts)}.",
    ]
    for number, alert in enumerate(alerts, start=1):
        file = folder / f"{site.name}-{number:02}-{alert.fault.kind}.png"
        file.write_bytes(alert_picture(alert, site, last))
        lines.append(f"- {file.name}: {alert}")
    return "\n".join(lines)


def _last_day(site: RealSite) -> date:
    """Return the last day that is whole in every time zone, and has power."""
    ends: list[date] = [
        readings.days[np.isfinite(readings.channels[Channel.AC_POWER]).any(axis=1)][-1].item()
        for readings in (record.readings for record in site.records)
    ]
    return max(ends) - timedelta(1)


def _options() -> argparse.Namespace:
    data = os.environ.get("PVFLEET_FIELD_DATA")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replay_real", description=__doc__)
    parser.add_argument("folder", type=Path, help="for the pictures")
    parser.add_argument(
        "--records",
        type=Path,
        nargs="+",
        default=[Path(data, name) for name in ("fleet", "long")] if data else [],
        help="folders of real plants, each with metadata.csv and readings/",
    )
    parser.add_argument("--site", help="replay only this one")
    parser.add_argument("--every", type=int, default=1, help="replay one night in so many")
    options = parser.parse_args()
    if not options.records:
        parser.error("give --records, or set PVFLEET_FIELD_DATA")
    if options.every < 1:
        parser.error("--every must be 1 or more")
    return options


if __name__ == "__main__":
    main()
