"""Converts JSON from monitoring APIs to CSV. Its longest lists of records are the table."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain
from typing import Any

from pvfleet.errors import InputError
from pvfleet.ingest.limits import MAX_COLUMNS, MAX_WORKSHEET_CELLS
from pvfleet.ingest.tables.workbooks import rows_as_csv
from pvfleet.messages import format_list

#: A date, or Unix time.
_TIME_AS_KEY = re.compile(r"\d{4}-\d\d-\d\d|\d{10}(\d{3})?$")
#: Keys whose value says which of several series a record holds.
_LABEL_KEYS = ("variable", "name", "key")
#: A list of so many numbers in a record is a day's values.
_PERIODS_A_DAY = (24, 48, 96, 288)


@dataclass(frozen=True)
class _Records:
    #: The keys that lead to the list.
    path: tuple[str, ...]
    #: The unit stated beside the list or above it.
    unit: str
    rows: list[dict[str, Any]]

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def meaning(self) -> str:
        """What "value" is, from above it: {"energy": {"unit": "Wh", "values": [{"value": 5}]}}."""
        return " ".join([*self.path, f"[{self.unit}]" if self.unit else ""]).strip()


def json_as_csv(content: bytes, name: str | None) -> list[bytes]:
    """Convert the list with this `name` in its path, or else the longest ones."""
    try:
        document = _parsed(content)
        found = list(_lists(document, (), ""))
        if not found and (columns := _columns_as_rows(document)):
            return rows_as_csv(columns)
        chosen = _chosen(found, name)
        tables = [[dict(_flattened(row, "")) for row in records.rows] for records in chosen]
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}). Fetch it again.") from None
    if len({frozenset(key for row in rows for key in row) for rows in tables}) > 1:
        raise InputError(
            f"the JSON holds several tables: {format_list(each.name for each in chosen)}. "
            "Set worksheet in a mapping file to one of them."
        )
    if len({records.meaning for records in chosen}) > 1:  # Each row then names its series.
        pairs = zip(chosen, tables, strict=True)
        tables = [[{**row, "quantity": each.meaning} for row in rows] for each, rows in pairs]
    rows = list(chain(*tables))
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(keys) > MAX_COLUMNS or len(keys) * len(rows) > MAX_WORKSHEET_CELLS:
        raise InputError(f"its records have {len(keys):,} different keys. Export it as CSV.")
    meaning = chosen[0].meaning if len(chosen) == 1 else ""
    header = [meaning or key if key == "value" else key for key in keys]
    return rows_as_csv(chain([header], ([row.get(key) for key in keys] for row in rows)))


def _chosen(found: Sequence[_Records], name: str | None) -> Sequence[_Records]:
    if not found:
        raise InputError("the JSON holds no list of records. Export a record a timestamp.")
    named = [each for each in found if name in (None, each.name, *each.path)]
    if not named:
        names = dict.fromkeys(each.name for each in found)
        raise InputError(f"the JSON holds no list {name!r}, only {format_list(names)}.")
    longest = max(named, key=lambda each: len(each.rows))
    return [
        each
        for each in named
        if len(each.rows) > len(longest.rows) / 2 or each.path == longest.path
    ]


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return [json.loads(line) for line in content.splitlines() if line.strip()]


def _columns_as_rows(document: Any) -> list[Sequence[object]]:
    """Convert {"hourly": {"time": [...], "ghi": [...]}} to rows, under its other keys as titles."""
    if not isinstance(document, dict):
        return []
    tables = {key: node for key, node in [("", document), *document.items()] if _is_columns(node)}
    if not tables:
        return []
    key = max(tables, key=lambda key: max(map(len, tables[key].values())))
    units = document.get(f"{key}_units")
    units = units if isinstance(units, dict) else {}
    header = [f"{name} [{units[name]}]" if name in units else name for name in tables[key]]
    facts = {name: fact for name, fact in document.items() if not isinstance(fact, dict | list)}
    return [list(facts), list(facts.values()), header, *zip(*tables[key].values(), strict=True)]


def _is_columns(node: Any) -> bool:
    if not isinstance(node, dict) or not all(isinstance(each, list) for each in node.values()):
        return False
    return len(node) > 1 and len({len(each) for each in node.values()}) == 1


def _lists(node: Any, path: tuple[str, ...], unit: str) -> Iterator[_Records]:
    if isinstance(node, dict) and len(node) > 1 and all(map(_TIME_AS_KEY.match, node)):
        rows = [{"time": key, **_as_record(each)} for key, each in node.items()]
        yield _Records(path, unit, rows)
    elif isinstance(node, dict):
        stated = node.get("unit", node.get("Unit"))
        unit = stated if isinstance(stated, str) else unit
        node = _timed_from(node["Start"], node) if isinstance(node.get("Start"), str) else node
        path += (node["type"],) if isinstance(node.get("type"), str) else ()
        for key, child in node.items():
            yield from _lists(child, (*path, key), unit)
    elif isinstance(node, list) and node and all(isinstance(row, dict) for row in node):
        inner = [records for row in node[:100] for records in _lists(row, path, unit)]
        if any(len(records.rows) > len(node) for records in inner):
            for row in node:
                yield from _lists(row, path + (_label(row) if len(node) > 1 else ()), unit)
        else:
            yield _Records(path, unit, node)
    elif isinstance(node, list) and node and all(isinstance(row, list) and row for row in node):
        if isinstance(node[0][0], dict | list):
            yield from (records for row in node for records in _lists(row, path, unit))
        else:
            yield _Records(path, unit, [{"time": row[0], **_as_record(row[1:])} for row in node])


def _timed_from(start: str, node: Any) -> Any:
    """Turn keys that count seconds from a start into timestamps, as in Fronius's archive."""
    if not isinstance(node, dict):
        return node
    if node and all(key.isdecimal() and len(key) < 9 for key in node):
        first = datetime.fromisoformat(start)
        return {(first + timedelta(seconds=int(key))).isoformat(): v for key, v in node.items()}
    return {key: _timed_from(start, child) for key, child in node.items()}


def _label(record: dict[str, Any]) -> tuple[str, ...]:
    return tuple(record[key] for key in _LABEL_KEYS if isinstance(record.get(key), str))[:1]


def _as_record(node: Any) -> dict[str, Any]:
    """Give keys to what stands beside a timestamp: a value, several, or a record."""
    if isinstance(node, list) and len(node) not in (1, *_PERIODS_A_DAY):
        return {f"column {number}": each for number, each in enumerate(node, 2)}
    is_single = isinstance(node, list) and len(node) == 1
    return node if isinstance(node, dict) else {"value": node[0] if is_single else node}


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif len(value) in _PERIODS_A_DAY and not isinstance(value[0], dict | list):
            for minute, each in zip(range(0, 1440, 1440 // len(value)), value, strict=True):
                yield f"{prefix}{key} {minute // 60:02}:{minute % 60:02}", each
