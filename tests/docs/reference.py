"""The reference pages, from the code: `python -m tests.docs.reference` rewrites them."""

import tempfile
from itertools import groupby
from pathlib import Path

import typer.main

from pvfleet import Fleet
from pvfleet.cli.app import app

DOCS = Path(__file__).parents[2] / "docs"
MARK = "<!-- The rest is written by `python -m tests.docs.reference`. -->\n"
VIEW_COLUMNS = """
    SELECT c.relname, obj_description(c.oid), a.attname, format_type(a.atttypid, NULL),
        col_description(c.oid, a.attnum)
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
    WHERE c.relnamespace = 'reporting'::regnamespace ORDER BY c.oid, a.attnum
"""
IDENTITY = ["inverter_key", "site_key", "module_brand", "module_brand_token", "climate_zone"]


def commands(group=None, prefix=""):
    """Every command that can be run, with its full name."""
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def commands_page():
    lines = []
    for name, command in commands():
        arguments = [_spelling(p) for p in command.params if p.param_type_name == "argument"]
        lines += ["", f"## {name}", "", f"`{' '.join(['pvfleet', name, *arguments])}`", ""]
        lines.append(command.help)
        if command.params:
            lines += ["", "| | |", "|---|---|"]
            lines += [f"| `{_spelling(p)}` | {_meaning(p)} |" for p in command.params]
    return _page("commands.md", lines)


def views_page(fleet):
    lines = []
    rows = fleet.sql(VIEW_COLUMNS).itertuples(index=False, name=None)
    for (view, about), group in groupby(rows, key=lambda row: row[:2]):
        columns = [row[2:] for row in group]
        if [name for name, *_ in columns[:5]] == IDENTITY:
            columns = columns[5:]
        lines += [
            "",
            f"## {view}",
            "",
            f"{about}.",
            "",
            "| Column | Type | Meaning |",
            "|---|---|---|",
        ]
        lines += [f"| `{name}` | {kind} | {meaning} |" for name, kind, meaning in columns]
    return _page("views.md", lines)


def _spelling(parameter):
    if parameter.param_type_name == "argument":
        name = parameter.name.upper() + ("..." if parameter.nargs < 0 else "")
        return name if parameter.required else f"[{name}]"
    return f"{parameter.opts[0]} {parameter.metavar}".strip().replace("|", "\\|")


def _meaning(parameter):
    if parameter.required and parameter.param_type_name == "option":
        return f"{parameter.help} Required."
    has_default = parameter.default is not None and parameter.default is not False
    return parameter.help + (f" Default: `{parameter.default}`." if has_default else "")


def _page(name, lines):
    return (DOCS / name).read_text().partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    (DOCS / "commands.md").write_text(commands_page())
    with tempfile.TemporaryDirectory() as home, Fleet(home) as fleet:
        (DOCS / "views.md").write_text(views_page(fleet))
