"""Reads and writes mappings: TOML that states what would otherwise be guessed about a file."""

import codecs
import difflib
import json
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

from pvfleet.errors import InputError
from pvfleet.ingest.limits import MAX_HEAD_ROWS
from pvfleet.ingest.quantities import UNITS, Quantity
from pvfleet.messages import format_list
from pvfleet.model.energy_totals import TotalPeriod
from pvfleet.system import time_zone
from pvfleet.text_files import read_text

IGNORE = "ignore"
RATIO = "performance_ratio"
#: Where the setting `date` may point.
TITLE, FILE_NAME = "title", "file_name"
_Parsed = TypeVar("_Parsed")


class TableShape(StrEnum):
    """What a table's columns stand for. The value is the shape's name in a mapping."""

    PLAIN = "plain"
    COLUMN_PER_DAY = "column_per_day"
    COLUMN_PER_TIME = "column_per_time"
    COLUMN_PER_MONTH = "column_per_month"


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """The settings for one column. What is None is recognised from the file."""

    quantity: str | None = None
    unit: str | None = None
    inverter: str | None = None
    counter: bool | None = None
    negative: bool | None = None
    #: Whether it comes from a saved mapping, and so was written for an earlier file.
    is_saved: bool = False


@dataclass(frozen=True, kw_only=True)
class FileMapping:
    """The settings for a file, as in docs/mappings.md. What is None is recognised from the file."""

    #: The text that this was read from.
    toml: str = ""
    site: str | None = None
    inverter: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    worksheet: str | None = None
    header_line: int | None = None
    header_rows: int | None = None
    row_delimiter: str | None = None
    strip_prefix: str | None = None
    second_delimiter: str | None = None
    ranges: bool | None = None
    headers: tuple[str, ...] = ()
    shape: TableShape | None = None
    value_column: str | None = None
    measurement_columns: tuple[str, ...] = ()
    unit_column: str | None = None
    date: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    blank_is_zero: bool | None = None
    time_columns: tuple[str, ...] = ()
    date_order: str | None = None
    timezone: str | None = None
    ignore_offsets: bool | None = None
    clock: str | None = None
    label: str | None = None
    interval_minutes: float | None = None
    period: TotalPeriod | None = None
    site_column: str | None = None
    inverter_column: str | None = None
    columns: Mapping[str, ColumnMapping] = field(default_factory=dict)

    @property
    def affects_header(self) -> bool:
        """Whether it has any of the settings by which a file is opened and reshaped."""
        names = list(FILE_SETTINGS)
        opening = names[names.index("encoding") : names.index("date")]
        return any(getattr(self, name) not in (None, ()) for name in opening)


@dataclass(frozen=True)
class ReadOptions:
    """What a command's options say of its files."""

    site: str | None = None
    inverter: str | None = None
    timezone: str | None = None
    mapping: FileMapping | None = None

    def applied_to(self, mapping: FileMapping | None) -> FileMapping:
        """Return the mapping, with each option that is given in place of its own setting."""
        given = {"site": self.site, "inverter": self.inverter, "timezone": self.timezone}
        settings: dict[str, Any] = {name: value for name, value in given.items() if value}
        return replace(mapping or FileMapping(), **settings)


@dataclass(frozen=True)
class SettingRule:
    expects: str
    accepts: Callable[[Any], bool]


def one_of(*choices: str) -> SettingRule:
    return SettingRule(format_list(choices, "or", most=30), lambda value: value in choices)


def _between(low: int, high: int, *kinds: type) -> SettingRule:
    return SettingRule(
        f"a number from {low} to {high}",
        lambda value: type(value) in kinds and low <= value <= high,
    )


def _is_encoding(value: Any) -> bool:
    try:
        codecs.getincrementaldecoder(value)
        "".encode(value)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_day(value: Any) -> bool:
    try:
        return value in (TITLE, FILE_NAME) or date.fromisoformat(str(value)).year > 1970
    except ValueError:
        return False


_TEXT = SettingRule("text in quotes", lambda value: isinstance(value, str))
_FLAG = SettingRule("true or false", lambda value: isinstance(value, bool))
_LIST = SettingRule(
    'a list such as ["a", "b"]',
    lambda value: isinstance(value, list) and all(type(v) in (str, int, float) for v in value),
)
FILE_SETTINGS = {
    "site": _TEXT,
    "inverter": _TEXT,
    "encoding": SettingRule('the name of an encoding, such as "cp1250"', _is_encoding),
    "delimiter": one_of(",", ";", "\t", "|", " "),
    "worksheet": _TEXT,
    "header_line": _between(1, MAX_HEAD_ROWS, int),
    "header_rows": _between(0, 20, int),
    "row_delimiter": one_of(";", "|"),
    "strip_prefix": _TEXT,
    "second_delimiter": one_of(",", ";", "\t", "|"),
    "ranges": _FLAG,
    "headers": _LIST,
    "shape": one_of(*(shape.value for shape in TableShape)),
    "value_column": _TEXT,
    "measurement_columns": _LIST,
    "unit_column": _TEXT,
    "date": SettingRule(f'"{TITLE}", "{FILE_NAME}" or a day such as "2021-03-04"', _is_day),
    "decimal": one_of(".", ","),
    "missing": _LIST,
    "blank_is_zero": _FLAG,
    "time_columns": _LIST,
    "date_order": one_of("dmy", "mdy", "ymd"),
    "timezone": _TEXT,
    "ignore_offsets": _FLAG,
    "clock": one_of("local", "standard"),
    "label": one_of("start", "middle", "end"),
    "interval_minutes": _between(1, 60, int, float),
    "period": one_of(*(period.value for period in TotalPeriod)),
    "site_column": _TEXT,
    "inverter_column": _TEXT,
}
COLUMN_SETTINGS = {
    "quantity": one_of(*(quantity.value for quantity in Quantity), RATIO, IGNORE),
    "unit": one_of(*dict.fromkeys(unit for units in UNITS.values() for unit in units)),
    "inverter": _TEXT,
    "counter": _FLAG,
    "negative": _FLAG,
}


def load_mapping(path: Path) -> FileMapping:
    """Read a mapping file. Raises InputError if it is unreadable or has a wrong setting."""
    return load_toml(path, parse_mapping)


def load_toml(path: Path, parse: Callable[[str], _Parsed]) -> _Parsed:
    """Parse a mapping file of any kind, and name it in any error."""
    try:
        return parse(read_text(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: a mapping must be text. Save it as UTF-8.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_mapping(toml: str) -> FileMapping:
    """Parse and check a mapping's text."""
    settings, columns = checked_settings(toml, FILE_SETTINGS, COLUMN_SETTINGS)
    if "timezone" in settings:
        time_zone(settings["timezone"])
    for name, kind in (("shape", TableShape), ("date", str), ("period", TotalPeriod)):
        if name in settings:
            settings[name] = kind(settings[name])
    stated = {header: ColumnMapping(**column) for header, column in columns.items()}
    return FileMapping(toml=toml, columns=stated, **settings)


def checked_settings(
    toml: str, file_rules: Mapping[str, SettingRule], column_rules: Mapping[str, SettingRule]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Return the settings of the file and those of each column. Lists become tuples of text."""
    try:
        settings = tomllib.loads(toml)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}.") from None
    columns = settings.pop("columns", {})
    if not isinstance(columns, dict) or not all(isinstance(c, dict) for c in columns.values()):
        raise InputError('each column needs a table of its own, such as [columns."Pac"].')
    _check(settings, file_rules, where="")
    for header, column in columns.items():
        if isinstance(column.get("unit"), str):
            column["unit"] = column["unit"].replace("²", "2").replace("°", "")
        _check(column, column_rules, where=f"column {header!r}: ")
    lists = {name: tuple(map(str, v)) for name, v in settings.items() if isinstance(v, list)}
    return settings | lists, columns


def _check(settings: Mapping[str, object], rules: Mapping[str, SettingRule], *, where: str) -> None:
    for name, value in settings.items():
        if name not in rules:
            known = difflib.get_close_matches(name, rules, n=1) or rules
            raise InputError(
                f"{where}there is no setting {name!r}. Use {format_list(known, 'or', most=30)}."
            )
        if not rules[name].accepts(value):
            raise InputError(f"{where}{name} is {value!r}, but must be {rules[name].expects}.")


def write_mapping(mapping: FileMapping) -> str:
    """Return TOML that `parse_mapping` reads back as this mapping."""
    lines = _assignments(mapping, FILE_SETTINGS)
    for header, column in mapping.columns.items():
        lines += ["", f"[columns.{toml_literal(header)}]", *_assignments(column, COLUMN_SETTINGS)]
    return "\n".join(lines) + "\n"


def _assignments(source: object, names: Collection[str]) -> list[str]:
    values = {name: getattr(source, name) for name in names}
    return [f"{name} = {toml_literal(v)}" for name, v in values.items() if v not in (None, ())]


def toml_literal(value: object) -> str:
    # JSON's strings, numbers and arrays are also TOML's, but for the DEL character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
