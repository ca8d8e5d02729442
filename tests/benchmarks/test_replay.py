from datetime import date
from types import SimpleNamespace

import numpy as np

from benchmarks import replay
from benchmarks.accuracy.plants import as_records
from pvfleet.model.alerts import AlertKind, OpenFault
from pvfleet.simulate import CLIMATES, SitePlan, simulate_site


def fault(kind, **more):
    return OpenFault(
        kind=kind, since=date(2020, 1, 1), lost_kwh=None, at_stake_kwh_per_day=1, detail="", **more
    )


def test_a_night_sees_no_reading_after_local_midnight(monkeypatch):
    site = simulate_site(SitePlan(seed=1, years=0.1, climate=CLIMATES["Christchurch"]))
    monkeypatch.setattr(replay, "analyze_site", lambda w, records, _: [w, records[0].readings])
    for seen in replay.analyses_on(date(2015, 1, 20), site.weather, as_records(site)):
        for grid in seen.channels.values():
            # New Zealand's summer time is 13 hours ahead of UTC.
            assert seen.slot_starts()[np.isfinite(grid)].max() == np.datetime64("2015-01-20T10:45")


def test_an_alert_counts_once_for_each_opening_and_a_sites_sensor_once_for_all(monkeypatch):
    down, sensor = fault(AlertKind.DOWN), fault(AlertKind.SENSOR, of_site=True)
    faults = {1: ([down], []), 2: ([down, sensor], [sensor]), 3: ([], [sensor]), 4: ([down], [])}

    def analyses_on(night, *_):
        pairs = zip("ab", faults[night.day], strict=True)
        return [SimpleNamespace(key=key, open_faults=found) for key, found in pairs]

    monkeypatch.setattr(replay, "analyses_on", analyses_on)
    alerts = replay.replay(None, [], replay.nights_between(date(2020, 1, 1), date(2020, 1, 4)))
    assert [(a.fault.kind, a.opened.day, a.closed and a.closed.day) for a in alerts] == [
        ("down", 1, 3),
        ("sensor", 2, 4),
        ("down", 4, None),
    ]
