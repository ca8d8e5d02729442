"""Warranty verdicts under real names, and their evidence."""

from pathlib import Path

from pvfleet.model.rows import Rows
from pvfleet.service.queries.results import InverterFilter
from pvfleet.service.workspace import Workspace


def warranty(
    workspace: Workspace,
    which: InverterFilter,
    *,
    evidence: Path | None = None,
    anonymous: bool = False,
) -> Rows:
    raise NotImplementedError
