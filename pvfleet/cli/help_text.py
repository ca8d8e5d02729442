"""Placeholders such as FOLDER in `--help`, where Typer would show Python's types."""

from enum import Enum
from typing import Any

import typer
from typer.core import TyperGroup


class PlainHelpGroup(TyperGroup):
    """The root of the commands, which gives each parameter under it a placeholder."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _set_placeholders(self)


def _set_placeholders(command: Any) -> None:
    for parameter in command.get_params(typer.Context(command)):
        is_option = parameter.param_type_name == "option"
        if parameter.metavar is None:
            parameter.metavar = _of_option(parameter) if is_option else parameter.name.upper()
        # Typer has no setting for these two. A value out of range gets an error with the limits.
        parameter._get_number_range_help_str = lambda: None
        if not is_option:
            parameter.display_type_rich = lambda ctx: None
    for subcommand in getattr(command, "commands", {}).values():
        _set_placeholders(subcommand)


def _of_option(option: Any) -> str:
    """Return nothing for a flag, the choices if there are any, or the option's last word."""
    if option.is_flag:
        return ""
    if isinstance(option.default, Enum):
        return "|".join(choice.value for choice in type(option.default))
    return str(option.opts[0]).rpartition("-")[2].upper()
