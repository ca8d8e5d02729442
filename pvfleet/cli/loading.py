"""`register`, `ingest` and `loads`."""

from collections import Counter
from os.path import commonprefix
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pvfleet.cli import options
from pvfleet.cli.output import Format, say, show
from pvfleet.cli.progress import progress_bar
from pvfleet.cli.terminal import printable
from pvfleet.errors import InputError
from pvfleet.model.rows import Rows

if TYPE_CHECKING:
    from pvfleet.service.loading.file_results import FileResult

_COLUMNS_LISTED = 12
_REGISTER_TABLE = {
    "site": "site",
    "inverter": "inverter",
    "site_key": "site key",
    "inverter_key": "inverter key",
    "timezone": "time zone",
    "climate_zone": "zone",
    "change": "change",
}
_LOADS_TABLE = {
    "load_id": "load",
    "loaded_at": "loaded at",
    "file": "file",
    "status": "status",
    "sites": "sites",
    "first_reading_at": "from",
    "last_reading_at": "to",
    "values_added": "added",
    "values_replaced": "replaced",
    "notes": "notes",
}


def register(
    context: typer.Context,
    metadata: Annotated[Path, typer.Argument(help="A sheet with a row an inverter.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Clear what the sheet leaves blank for its rows.")
    ] = False,
    mapping: options.MappingFile = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")
    ] = False,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Add or update sites and inverters."""
    from pvfleet.service.loading.register import register

    workspace = options.workspace_of(context)
    anonymous = options.is_anonymous(context)
    done = register(
        workspace, metadata, mapping=mapping, replace=replace, dry_run=dry_run, anonymous=anonymous
    )
    show(done.rows, style, _REGISTER_TABLE, optional=(("site_key", "inverter_key"), "climate_zone"))
    for note in done.notes:
        say(f"note: {note}", color="yellow")
    changes = Counter(record["change"] for record in done.rows.records())
    say(f"Inverters: {_list_counts(changes)}.")
    if dry_run:
        say("That was a dry run. Nothing stored has changed.")
    elif changes["added"]:
        say(f"Names are encrypted with the key in {workspace.key_source}. Keep a copy of it.")


def ingest(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(help="Files, archives or folders of readings.")],
    site: options.Site = None,
    inverter: options.Inverter = None,
    timezone: Annotated[
        str | None, typer.Option(help="The zone of times with no offset, if not the site's.")
    ] = None,
    mapping: options.MappingFile = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Let a blank erase what is stored, in the file's period."),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what each column would be read as, and why.")
    ] = False,
    write_mapping: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write that out as a mapping to edit. Implies --dry-run."
        ),
    ] = None,
    workers: options.WorkerCount = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """Load readings, or daily or monthly totals. Loading a file again changes nothing."""
    from pvfleet.ingest.mapping import ReadOptions, load_mapping
    from pvfleet.ingest.readings.way_forward import starting_mapping
    from pvfleet.ingest.tables.discovery import find_files
    from pvfleet.service.loading.file_results import column_rows, file_rows, without_names
    from pvfleet.service.loading.files import load_files

    anonymous = options.is_anonymous(context)
    if anonymous and write_mapping:
        raise typer.BadParameter("A mapping holds a file's headers, so it cannot be --anonymous.")
    files = find_files(paths)
    if write_mapping and len(files) > 1:
        raise InputError("--write-mapping describes one file. Name one.")
    dry_run = dry_run or write_mapping is not None
    chosen = ReadOptions(site, inverter, timezone, load_mapping(mapping) if mapping else None)
    workspace = options.workspace_of(context)
    results = []
    loading = load_files(
        workspace, files, chosen, dry_run=dry_run, erase_blanks=replace, workers=workers
    )
    with progress_bar("Reading" if dry_run else "Loading") as progress:
        for position, result in enumerate(loading, 1):
            results.append(without_names(result, position) if anonymous else result)
            _print_file_result(results[-1], with_columns=not dry_run)
            progress(len(results), len(files))

    if dry_run and any(result.columns for result in results):
        show(_without_shared_folder(column_rows(results), style), style)
    elif style is not Format.TABLE:
        show(file_rows(results), style)
    if write_mapping and (toml := results[0].mapping_toml or starting_mapping(files[0], chosen)):
        _write_mapping(write_mapping, toml)
    _print_summary(results, dry_run=dry_run)


def loads(
    context: typer.Context,
    site: options.Site = None,
    inverter: options.Inverter = None,
    style: options.OutputFormat = Format.TABLE,
) -> None:
    """List every file loaded or refused, newest first."""
    from pvfleet.service.queries.loads import loads

    anonymous = options.is_anonymous(context)
    rows = loads(options.workspace_of(context), site, inverter, anonymous=anonymous)
    optional = (("first_reading_at", "last_reading_at"), "sites", "loaded_at")
    show(_without_shared_folder(rows, style), style, _LOADS_TABLE, optional)


def _without_shared_folder(rows: Rows, style: Format) -> Rows:
    """For a table, say once which folder all the files are in, and take it off their paths."""
    files = [record["file"] for record in rows.records()]
    folder = "".join(commonprefix(files).rpartition("/")[:2])  # noqa: RUF071 - cut at a slash
    if style is not Format.TABLE or len(folder) < 2:
        return rows
    print(printable(f"In {folder}\n"))
    records = (record | {"file": record["file"].removeprefix(folder)} for record in rows.records())
    return Rows.from_records(rows.columns, records)


def _print_file_result(result: "FileResult", *, with_columns: bool) -> None:
    if result.is_refused:
        say(f"error: {result.problem}", color="red")
        return
    changed = result.values_changed
    stored = (
        "" if changed is None else f", {changed:,} values new or changed (load {result.load_id})"
    )
    say(f"{result.file}: {result.rows:,} rows, {result.first_day} to {result.last_day}{stored}")
    if with_columns:
        used = [column for column in result.columns if column.quantity]
        for column in used[:_COLUMNS_LISTED]:
            unit = f" in {column.unit}" if column.unit else ""
            owner = f" of {column.inverter}" if column.inverter else ""
            say(f"  {column.header!r} as {column.quantity}{owner}{unit}")
        more, unused = len(used[_COLUMNS_LISTED:]), len(result.columns) - len(used)
        if more or unused:
            say(
                f"  other columns: {_list_counts(Counter(read=more, unused=unused))}; see --dry-run"
            )
    for note in result.notes:
        say(f"  note: {note}", color="yellow")
    if result.problem:
        say(f"warning: {result.problem}", color="yellow")


def _print_summary(results: list["FileResult"], *, dry_run: bool) -> None:
    refused = sum(result.is_refused for result in results)
    if refused < len(results):
        verb = "read" if dry_run else "loaded"
        outcomes = Counter({verb: len(results) - refused, "refused": refused})
        changed = any(result.values_changed for result in results)
        advice = "Next: pvfleet recompute" if changed else "Nothing stored has changed."
        say(f"Files: {_list_counts(outcomes)}. {advice}")
    if refused:
        raise typer.Exit(1)


def _write_mapping(path: Path, mapping: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(mapping)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    say(f"Wrote {path}. Edit it, and pass it with --mapping.")


def _list_counts(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
