"""Sheets as people keep them: a row a system, odd cells, and their own headers."""

import re
from datetime import date
from pathlib import Path

import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.metadata.mapping import (
    SHEET_COLUMN_SETTINGS,
    SHEET_SETTINGS,
    parse_sheet_mapping,
)
from pvfleet.ingest.metadata.sheet import read_sheet


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "site,kWp\nBarn,5\nTotal Energies roof,6\nTotal,11\n",
            ["Barn"] * 2 + ["Total Energies roof"] * 2,
        ),
        ("My systems\nsystem_id,name,kWp\n7,Barn,5\n8,Home,6\n", ["7", "Barn", "8", "Home"]),
        ("system_id,name,kWp\n7,Home,5\n8,,6\n", ["7", "Home", "8", "8"]),
        ("Site ID,Site name,kWp\n7,Barn,5\n8,Home,6\n", ["Barn", "7", "Home", "8"]),
        ("site,serial,kWp\nBarn,A1,5\nBarn,A2,6\n", ["Barn", "A1", "Barn", "A2"]),
    ],
)
def test_a_row_a_system_needs_no_inverter_column(write, text, names):
    sheet = read_sheet(write(text))
    assert [name for row in sheet.rows for name in (row.site, row.inverter)] == names
    assert [row.facts for row in sheet.rows] == [{"dc_capacity_kw": kw} for kw in (5, 6)]
    assert any("a system with one inverter" in note for note in sheet.notes)


@pytest.mark.parametrize(
    ("columns", "sound", "odd", "cause"),
    [
        ("latitude,longitude", "1,1", "1,", "half a position"),
        ("latitude,longitude", "1,1", "1,east", "not a number"),
        ("dc_capacity_kw", "5", "large", "not a number"),
        ("dc_capacity_kw", "5", "0", "must be from"),
        ("azimuth", "180", "-1", "clockwise from north"),
        ("temp_coefficient_pct", "-0.4", "-0.004", "a fraction"),
        ("climate_zone", "Cfb", "Xyz", "Köppen-Geiger"),
        ("tracking", "fixed", "sometimes", "single_axis"),
        ("commissioned_on", "2020-01-01", "2020-03-00", "Write it as a date"),
        ("commissioned_on", "2020-01-01", "03/04/2021", "set date_order"),
    ],
)
def test_an_odd_cell_is_left_out_with_a_note(write, columns, sound, odd, cause):
    sheet = read_sheet(write(f"site,inverter,{columns}\na,1,{sound}\nb,1,{odd}\n"))
    assert [len(row.facts) for row in sheet.rows] == [len(columns.split(",")), 0]
    assert re.search(f"Left out a cell on line 3: .*{cause}", sheet.notes[-1])


def test_an_odd_time_zone_is_left_out_only_beside_a_position(write):
    (row,) = read_sheet(write("site,timezone,lat,lon\na,7,40,-105\n")).rows
    assert "timezone" in row.odd_cells
    with pytest.raises(InputError, match=r"line 2: .*not a time zone"):
        read_sheet(write("site,timezone\na,7\n"))


def test_many_odd_cells_share_a_note(write):
    sheet = read_sheet(write("site,tilt\n" + "".join(f"s{n},flat\n" for n in range(1200))))
    assert len(sheet.rows) == 1200
    assert sheet.notes[-1].startswith("Left out tilt on 1,197 more lines: 5, 6, 7")


def test_all_faults_are_listed_at_once(write):
    text = (
        "site,inverter,lat,lon,kWp\na,1,91,181,5\nb,,1,1,5\nc,1,1,1,5\nc,1,1,1,6\nd,1,1,1,250000\n"
    )
    with pytest.raises(InputError) as refusal:
        read_sheet(write(text))
    assert re.findall(r"line (\d): (\w+)", str(refusal.value)) == [
        ("2", "latitude"),
        ("3", "inverter"),
        ("5", "inverter"),
        ("6", "dc_capacity_kw"),
    ]
    assert "Also, longitude is '181'" in str(refusal.value)


def test_angles_that_may_count_from_south_are_not_taken_as_from_north(write):
    sheet = write("site,azimuth\na,0\nb,-30\nc,45\n")
    assert [row.facts for row in read_sheet(sheet).rows] == [{}] * 3
    rows = read_sheet(sheet, parse_sheet_mapping('azimuth_from = "south"')).rows
    assert [row.facts["azimuth"] for row in rows] == [180, 150, 225]


def test_a_mapping_says_what_each_column_is(write):
    toml = (
        'site = "Farm"\ndate_order = "mdy"\nmissing = [-1]\n[columns.Box]\nfield = "inverter"\n'
        '[columns.Big]\nfield = "dc_capacity_kw"\nunit = "W"\n[columns.Size]\nfield = "ignore"\n'
        '[columns.Since]\nfield = "commissioned_on"'
    )
    sheet = write("Box,Big,Size,Since,tilt\nA,5200,XL,03/04/2021,-1\n")
    (row,) = read_sheet(sheet, parse_sheet_mapping(toml)).rows
    assert (row.site, row.inverter, row.attributes, row.odd_cells) == ("Farm", "A", {}, {})
    assert row.facts == {"dc_capacity_kw": 5.2, "commissioned_on": date(2021, 3, 4)}


def test_a_mapping_for_a_column_that_is_not_there_is_refused(write):
    with pytest.raises(InputError, match="the mapping names 'Big', which no column has"):
        read_sheet(write("site\na\n"), parse_sheet_mapping('[columns.Big]\nunit = "W"'))


def test_the_manual_names_every_setting_and_its_example_is_valid():
    page = (Path(__file__).parents[3] / "docs/sheet.md").read_text("utf-8")
    assert [n for n in (*SHEET_SETTINGS, *SHEET_COLUMN_SETTINGS) if f"`{n}`" not in page] == []
    (example,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert parse_sheet_mapping(example).columns


@pytest.mark.parametrize(
    ("header", "cell"), [("GPS", "52.5, -1.25"), ("geom", "POINT (-1.25 52.5)")]
)
def test_one_cell_may_hold_the_position(write, header, cell):
    (row,) = read_sheet(write(f'facility,{header}\nBarn,"{cell}"\n')).rows
    assert row.facts == {"latitude": 52.5, "longitude": -1.25}
