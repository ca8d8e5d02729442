"""The list of alerts under real names, and the words in which each place describes one."""

from pvfleet.model.rows import Record, Rows
from pvfleet.report.formatting import energy
from pvfleet.service.names import Names
from pvfleet.store.db.database import Transaction
from pvfleet.store.results import alerts

#: What stands for the name in an alert that has no site.
FLEET_LABEL = "whole fleet"


def named_alerts(transaction: Transaction, names: Names, *, closed_too: bool = False) -> Rows:
    """Return `reporting.alerts` in its order, after the columns `site` and `inverter`."""
    rows = alerts.ranked(transaction, closed_too=closed_too)
    records = (names.add_names(alert) for alert in rows.records())
    return Rows.from_records(("site", "inverter", *rows.columns), records)


def place(alert: Record) -> str:
    """Say where a named alert is: "Northfield / inv-a", "Northfield" or "whole fleet"."""
    return " / ".join(filter(None, (alert["site"], alert["inverter"]))) or FLEET_LABEL


def headline(alert: Record) -> str:
    """Summarise an alert: "down since 2024-06-01, 48 kWh a day at stake"."""
    kind = f"{alert['kind']} ({alert['instrument']})" if alert["instrument"] else alert["kind"]
    if alert["closed_on"]:
        return f"{kind} from {alert['opened_on']}, over by {alert['closed_on']}"
    since = f"{kind} since {alert['opened_on']}"
    if kwh := alert["at_stake_kwh_per_day"]:
        return f"{since}, {energy(kwh)} a day at stake"
    return since
