"""`rename`, `remove`, `exclude`, `undo` and `change`."""

from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import confirm, say

if TYPE_CHECKING:
    from pvfleet.service.loading.corrections import CorrectionTarget
    from pvfleet.service.workspace import Workspace

_Site = Annotated[str, typer.Option(help="A site's name or key.")]


def rename(
    context: typer.Context,
    new: Annotated[str, typer.Argument(help="The new name.")],
    site: _Site,
    inverter: options.Inverter = None,
) -> None:
    """Rename a site or an inverter. Its key and history stay."""
    from pvfleet.service.loading.corrections import rename

    workspace, target = _find(context, site, inverter)
    rename(workspace, target, new)
    say(f"Renamed {target.description}. Use the new name in sheets, files and mappings too.")


def remove(
    context: typer.Context,
    site: _Site,
    inverter: options.Inverter = None,
    first: options.FirstDay = None,
    last: options.LastDay = None,
    yes: options.Yes = False,
) -> None:
    """Delete a site or an inverter, or only its readings of a period."""
    from pvfleet.service.loading.corrections import (
        Period,
        describe_removal,
        remove,
        remove_readings,
    )

    if (first is None) != (last is None):
        raise typer.BadParameter("Give both --from and --to, or neither.")
    period = Period.of(first, last) if first is not None and last is not None else None
    workspace, target = _find(context, site, inverter)
    what = describe_removal(workspace, target, period)
    confirm(f"Delete {what}?", yes=yes)
    if period:
        remove_readings(workspace, target, period)
    else:
        remove(workspace, target)
    say(f"Deleted {what}.")
    say("The next recompute updates the results.")


def exclude(
    context: typer.Context,
    site: _Site,
    first: Annotated[str, options.FROM],
    last: Annotated[str, options.TO],
    inverter: options.Inverter = None,
    reason: Annotated[str | None, typer.Option(help="Why. It is stored encrypted.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the period back in.")] = False,
) -> None:
    """Leave a period out of the analysis. Its readings stay."""
    from pvfleet.service.loading.corrections import Period, exclude, undo_exclusion

    if undo == (reason is not None):
        raise typer.BadParameter("Give either --reason or --undo.")
    period = Period.of(first, last)
    workspace, target = _find(context, site, inverter)
    if reason is None:
        undo_exclusion(workspace, target, period)
    else:
        exclude(workspace, target, period, reason)
    say(f"The next recompute {'includes' if undo else 'leaves out'} {target.description} {period}.")


def undo(
    context: typer.Context,
    load_id: Annotated[int, typer.Argument(help="The load's number in `pvfleet loads`.")],
    yes: options.Yes = False,
) -> None:
    """Take one load back, as if its file had never been loaded."""
    from pvfleet.service.loading.undo import describe_undo, undo_load

    workspace = options.workspace_of(context)
    what = describe_undo(workspace, load_id, anonymous=options.is_anonymous(context))
    confirm(f"Undo {what}?", yes=yes)
    counts = undo_load(workspace, load_id)
    say(f"Undid {what}.")
    say(
        f"Values: {counts.values_deleted:,} deleted, {counts.values_restored:,} put back. The next "
        "recompute updates the results."
    )


def change(
    context: typer.Context,
    site: _Site,
    inverter: Annotated[str, typer.Option(help="An inverter's name or key.")],
    on: Annotated[
        str, typer.Option(metavar="DATE", help="The first day after the work, in the site's zone.")
    ],
    reason: Annotated[
        str | None, typer.Option(help="What was done. It is stored encrypted.")
    ] = None,
    dc_capacity_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="The array's new rated power, in all.")
    ] = None,
    ac_capacity_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="The inverter's new rated output.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Delete that day's change.")] = False,
) -> None:
    """Record work on an array: an extension, a new inverter or a repair."""
    from pvfleet.model.fleet import EquipmentChange
    from pvfleet.service.loading.changes import describe_change, record_change, undo_change
    from pvfleet.service.loading.corrections import parse_day

    if undo == (reason is not None):
        raise typer.BadParameter("Give either --reason or --undo.")
    if undo and (dc_capacity_kw, ac_capacity_kw) != (None, None):
        raise typer.BadParameter("--undo takes no capacity.")
    new = EquipmentChange(parse_day(on), dc_capacity_kw, ac_capacity_kw)
    workspace, target = _find(context, site, inverter)
    if reason is None:
        old = undo_change(workspace, target, new.on)
        say(f"Deleted the change to {target.description}: {describe_change(old)}.")
    else:
        replaced = record_change(workspace, target, new, reason)
        instead = f", in place of {describe_change(replaced)}" if replaced else ""
        say(f"Recorded for {target.description}: {describe_change(new)}{instead}.")
    say("The next recompute updates the results.")


def _find(
    context: typer.Context, site: str, inverter: str | None
) -> tuple["Workspace", "CorrectionTarget"]:
    from pvfleet.service.loading.corrections import find_target

    workspace, anonymous = options.workspace_of(context), options.is_anonymous(context)
    return workspace, find_target(workspace, site, inverter, anonymous=anonymous)
