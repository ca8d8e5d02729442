"""The alerts, under real names."""

from pvfleet.model.rows import Rows
from pvfleet.service.workspace import Workspace


def alerts(workspace: Workspace, *, closed_too: bool = False, anonymous: bool = False) -> Rows:
    raise NotImplementedError


def send_trial(workspace: Workspace) -> None:
    raise NotImplementedError
