"""`db`: the server, its schema, backups and readers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.options import say_notice, settings_of, workspace_of
from pvfleet.cli.output import Format, confirm, say, show
from pvfleet.messages import format_count

if TYPE_CHECKING:
    from pvfleet.service.admin.logins import Login

app = typer.Typer(no_args_is_help=True, help="The database: server, backups and readers.")
_Reader = Annotated[str, typer.Argument(help="The login's name.")]


@app.command()
def start(
    context: typer.Context,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Also listen on 127.0.0.1, for BI tools.")
    ] = None,
) -> None:
    """Keep the embedded server running until `db stop`."""
    from pvfleet.service.admin import logins

    logins.start(settings_of(context), port, say_notice)
    say("The embedded server is running. `pvfleet db url` prints its address.")


@app.command()
def stop(context: typer.Context) -> None:
    """Stop the embedded server, once no command is using it."""
    from pvfleet.service.admin import logins

    settings = settings_of(context)
    if logins.is_new_home(settings):
        say(f"There is no embedded database in {settings.home}.")
    elif logins.stop(settings):
        say("The embedded server is stopped.")
    else:
        say("Another pvfleet command is using the embedded server, which stops when that ends.")


@app.command()
def url(context: typer.Context) -> None:
    """Print the owner's login, for psql."""
    from pvfleet.service.admin import logins

    _print_login(logins.owner_login(settings_of(context), say_notice))


@app.command()
def upgrade(context: typer.Context) -> None:
    """Migrate the schema now. Any other command would do it first."""
    say(f"The schema is up to date in {workspace_of(context).description}.")


@app.command()
def backup(
    context: typer.Context, file: Annotated[Path, typer.Argument(help="The file to write.")]
) -> None:
    """Write a consistent backup, even while the service runs."""
    from pvfleet.service.admin import backups

    workspace = workspace_of(context)
    earlier = backups.describe(file)
    backups.back_up(workspace.database, file)
    say(f"Wrote {file}: {backups.describe(file)} from {workspace.description}.")
    if earlier:
        say(f"It replaced {earlier}.")
    say(f"The key is not in the backup: keep a copy of {workspace.key_source} too.")


@app.command()
def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file from `db backup`.")],
    yes: options.Yes = False,
) -> None:
    """Restore a backup into this home or server."""
    from pvfleet.service.admin import backups

    contents = backups.read_contents(file)
    workspace = workspace_of(context)
    plan = backups.plan_restore(workspace, contents)
    say(plan.summary)
    if plan.key_warning:
        say(f"warning: {plan.key_warning}", color="yellow")
    if plan.deletes_data:
        confirm("Go on?", yes=yes)
    backups.restore(workspace.database, file, overwrite=yes or plan.deletes_data)
    say(
        f"Restored {file}. The key is not in the backup, nor are readers: add any that this "
        "server lacks."
    )


@app.command()
def add_reader(context: typer.Context, name: _Reader) -> None:
    """Make a login that can only select from the views, and print its URL, once."""
    from pvfleet.service.admin import logins

    _print_login(logins.add_reader(workspace_of(context), name))


@app.command()
def readers(context: typer.Context, style: options.OutputFormat = Format.TABLE) -> None:
    """List the readers."""
    from pvfleet.service.admin import logins

    show(logins.list_readers(workspace_of(context)), style)


@app.command()
def remove_reader(context: typer.Context, name: _Reader) -> None:
    """Remove a reader's login."""
    from pvfleet.service.admin import logins

    workspace = workspace_of(context)
    connections = format_count(logins.remove_reader(workspace, name), "open connection")
    say(f"Removed reader {name}, with {connections}, from {workspace.description}.")


def _print_login(login: "Login") -> None:
    print(login.url)
    for note in login.notes:
        say(f"warning: {note}", color="yellow")
