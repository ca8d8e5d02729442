"""Small files in the layouts of real exports, against results worked out apart from pvfleet."""

import json

import pytest

from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.readings.pipeline import read_readings
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.channels import STANDARD_HEADERS, Channel
from pvfleet.model.readings import Readings
from tests.ingest.plant import as_frame, site


def loaded(folder, case):
    """The first inverter's readings on the case's day, with its own weather before the site's."""
    first = case["metadata"][0]
    place = {"timezone": case["timezone"]} | {n: first[n] for n in ("latitude", "longitude")}
    names = [row["inverter"] for row in case["metadata"]]
    sites = [site("farm", names, place=place, capacity_kw=first.get("dc_capacity_kw"))]
    flags, values = case["options"][::2], case["options"][1::2]
    options = ReadOptions(**{f[2:]: value for f, value in zip(flags, values, strict=True)})
    files = [(case["file"], options), (case.get("load_first"), ReadOptions(site="farm"))]
    results = [read_readings(InputFile(folder / name), sites, how) for name, how in files if name]
    readings = Readings()
    for key in (f"farm:{names[0]}", None):
        for source in (s for result in results for s in result.sources if s.inverter_key == key):
            readings = readings.combine_first(source.readings).combine_first(source.partial)
    return as_frame(readings).tz_convert(case["timezone"]).loc[case["day"]]


def mistakes(folder, case):
    if "inverters" in case:
        count = len(read_sheet(folder / case["file"]).rows)
        return {} if count == case["inverters"] else {"inverters": count}
    day = loaded(folder, case)
    values = day[STANDARD_HEADERS[Channel(case["column"])]].dropna()
    hours = values.index.hour + values.index.minute / 60 + 0.125
    total = values.sum() / (4 if case["column"] == "ac_power_kw" else 4000)
    figures = [
        ("total", total, pytest.approx(case["total"], rel=0.005)),
        ("centre", values @ hours / values.sum(), pytest.approx(case["centre_hour"], abs=0.05)),
        *(
            (name, day[STANDARD_HEADERS[Channel(name)]].mean(), pytest.approx(mean, abs=0.05))
            for name, mean in case.get("means", {}).items()
        ),
    ]
    return {name: found for name, found, expected in figures if found != expected}


def test_every_case_is_read_right_with_no_mapping(field_data):
    folder = field_data / "cases"
    cases = json.loads((folder / "cases.json").read_text())
    assert cases
    assert {case["file"]: wrong for case in cases if (wrong := mistakes(folder, case))} == {}
