"""`estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from pvfleet.cli import options, tables
from pvfleet.cli.output import Format, say
from pvfleet.system import Tracking


def _system_option(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(help=text, rich_help_panel="For readings")
    return option


def estimate(
    file: Annotated[
        Path, typer.Argument(help="Performance ratios, or one inverter's readings or totals.")
    ],
    method: Annotated[str, typer.Option(help="A method's name, or all.")] = "all",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the figures to a PNG, SVG or PDF.")
    ] = None,
    mapping: options.MappingFile = None,
    style: options.OutputFormat = Format.TABLE,
    inverter: Annotated[
        str | None, _system_option("Which inverter, if the file has several.")
    ] = None,
    timezone: Annotated[str | None, _system_option("Without it, the position's, else UTC.")] = None,
    latitude: Annotated[float | None, _system_option("Degrees north.")] = None,
    longitude: Annotated[float | None, _system_option("Degrees east.")] = None,
    dc_capacity_kw: Annotated[float | None, _system_option("Without it, estimated.")] = None,
    tilt: Annotated[float | None, _system_option("Degrees from horizontal.")] = None,
    azimuth: Annotated[float | None, _system_option("Degrees clockwise from north.")] = None,
    tracking: Annotated[Tracking, _system_option("How the array moves.")] = Tracking.FIXED,
) -> None:
    """Rates from one file, with no database."""
    from pvfleet.ingest.mapping import ReadOptions, load_mapping
    from pvfleet.report.plot import Plot, picture_suffix
    from pvfleet.service.standalone import estimate_file, rate_rows, system_from

    if plot:
        picture_suffix(plot)  # Refused before the work, not after it.
    system = system_from(
        {
            "timezone": timezone,
            "latitude": latitude,
            "longitude": longitude,
            "dc_capacity_kw": dc_capacity_kw,
            "tilt": tilt,
            "azimuth": azimuth,
            "tracking": tracking,
        }
    )
    chosen = ReadOptions(inverter=inverter, mapping=load_mapping(mapping) if mapping else None)
    rates, notes = estimate_file(file, system, chosen, method)
    for note in notes:
        say(f"note: {note}", color="yellow")
    tables.show_rates(rate_rows(rates), style)
    if plot:
        Plot.of(rates).save(plot)
