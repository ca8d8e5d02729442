"""The command `warranty`."""

import typer


def warranty(context: typer.Context) -> None:
    """Each inverter's change of output, against what its warranty allows."""
