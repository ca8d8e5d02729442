"""`key`: tokens, disclosure and rotation."""

from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli.options import workspace_of
from pvfleet.cli.output import say
from pvfleet.messages import format_count

app = typer.Typer(no_args_is_help=True, help="The key: tokens, disclosure and rotation.")
_Field = Annotated[str, typer.Argument(help="A metadata column, such as module_brand or site.")]


@app.command()
def token(
    context: typer.Context,
    field: _Field,
    value: Annotated[str, typer.Argument(help="One of its values.")],
) -> None:
    """Print the token that stands for a value in SQL."""
    from pvfleet.service.admin import keys

    print(keys.token(workspace_of(context), field, value))


@app.command()
def disclose(context: typer.Context, field: _Field) -> None:
    """Store a field's values in clear, so that SQL readers see them."""
    from pvfleet.service.admin import keys

    workspace = workspace_of(context)
    values = format_count(keys.disclose(workspace, field), "value")
    say(
        f"{field}, with {values}, is now in clear for every reader of {workspace.description}, "
        "and in every backup made from now on."
    )


@app.command()
def conceal(context: typer.Context, field: _Field) -> None:
    """Undo `disclose`."""
    from pvfleet.service.admin import keys

    workspace = workspace_of(context)
    if (values := keys.conceal(workspace, field)) is None:
        say(f"{field} is not disclosed in {workspace.description}. Nothing changed.")
    else:
        say(
            f"{field}, with {format_count(values, 'value')}, shows as tokens again in "
            f"{workspace.description}. Backups and copies made meanwhile still hold its values."
        )


@app.command()
def rotate(
    context: typer.Context,
    new_key_file: Annotated[
        Path | None, typer.Option(help="Write the new key here, if the old cannot be rewritten.")
    ] = None,
) -> None:
    """Encrypt everything again under a new key. Tokens stay the same."""
    from pvfleet.service.admin import keys

    workspace = workspace_of(context)
    sites, inverters = keys.count_names(workspace)
    say(
        f"Encrypting {format_count(sites, 'site')} and {format_count(inverters, 'inverter')} in "
        f"{workspace.description} under a new key. Copies of the old key will no longer open it."
    )
    path = keys.rotate(workspace, new_key_file)
    say(f"The new key is in {path}, which also opens older backups. Keep a copy of it.")
    if new_key_file:
        say(f"The key in {workspace.key_source} no longer works: put the new one in its place.")
