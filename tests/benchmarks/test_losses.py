from types import SimpleNamespace

import pytest

from benchmarks.accuracy import loss_tables, losses
from pvfleet.simulate import true_losses


def test_an_account_that_overstates_every_loss_by_a_tenth_is_told_so(monkeypatch):
    planted, setup = losses.PLANTED[0], losses.SETUPS[0]
    monkeypatch.setattr(losses, "_DAYS", (200, 201))
    [true] = true_losses(losses.draw(planted, setup, 0, seed=1))
    # As after a logger that starts a day late.
    account = SimpleNamespace(
        day=true.day[1:],
        lost_kwh={cause: 1.1 * kwh[1:] for cause, kwh in true.lost_kwh.items()},
        soiling_ratio=true.soiling_ratio[1:],
    )
    monkeypatch.setattr(losses, "analyze_site", lambda *_: iter([SimpleNamespace(account=account)]))
    outcome = losses._outcome(planted, setup, 0, 1, None)
    assert outcome.found_kwh == pytest.approx(1.1 * true.standstill_kwh.sum())
    [row] = [line for line in loss_tables.report([outcome]).splitlines() if "standstills," in line]
    cells = [cell.strip() for cell in row.split("|")]
    assert cells[2:7] == ["3 %", "10.0 %", "10.0 %", "0 of 1", "+10.0 %"]
