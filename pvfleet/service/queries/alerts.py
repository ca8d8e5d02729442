"""The alerts, under real names."""

from pvfleet.errors import InputError
from pvfleet.model.alerts import AlertKind
from pvfleet.model.rows import Rows
from pvfleet.service.alerts import notify
from pvfleet.service.alerts.listing import named_alerts
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.workspace import Workspace


def alerts(workspace: Workspace, *, closed_too: bool = False, anonymous: bool = False) -> Rows:
    """Return the open alerts by priority, and with `closed_too` then the closed, newest first."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        return named_alerts(transaction, names, closed_too=closed_too)


def of_kind(rows: Rows, kind: str | None) -> Rows:
    """Keep the alerts of one kind, or all given None. "silent" includes a fleet that is silent."""
    if kind is None:
        return rows
    if kind not in list(AlertKind):
        raise InputError(f"No alert is of kind {kind!r}. Use one of {', '.join(AlertKind)}.")
    kinds = (kind, AlertKind.FLEET_SILENT) if kind == AlertKind.SILENT else (kind,)
    return Rows.from_records(rows.columns, (a for a in rows.records() if a["kind"] in kinds))


def send_trial(workspace: Workspace) -> None:
    notify.send_trial(workspace.settings)
