"""The alerts, under real names."""

from pvfleet.model.rows import Rows
from pvfleet.service.alerts import notify
from pvfleet.service.alerts.listing import named_alerts
from pvfleet.service.names import snapshot_with_names
from pvfleet.service.workspace import Workspace


def alerts(workspace: Workspace, *, closed_too: bool = False, anonymous: bool = False) -> Rows:
    """Return the open alerts by priority, and with `closed_too` then the closed, newest first."""
    with snapshot_with_names(workspace, anonymous=anonymous) as (transaction, names):
        return named_alerts(transaction, names, closed_too=closed_too)


def send_trial(workspace: Workspace) -> None:
    notify.send_trial(workspace.settings)
