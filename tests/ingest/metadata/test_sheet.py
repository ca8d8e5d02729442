import io
from datetime import date

import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.metadata.geolookup import climate_zone_at, timezone_at
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.formats import open_table
from pvfleet.system import Tracking

SHEET = pd.DataFrame(
    {
        "site": ["Müller", "Müller"],
        "inverter": ["007", "1E5"],
        "module_brand": ["Suniva", None],
        "latitude": [52.125, 52.125],
        "longitude": [-1.5, -1.5],
        "dc_capacity_kw": [2.975, 12.0],
        "tracking": ["fixed", "single_axis"],
        "commissioned_on": [date(2019, 3, 14), None],
    }
)
PLACE = {"latitude": 52.125, "longitude": -1.5}
EXPECTED = [
    (
        "Müller",
        "007",
        {
            **PLACE,
            "dc_capacity_kw": 2.975,
            "tracking": Tracking.FIXED,
            "commissioned_on": date(2019, 3, 14),
        },
        {"module_brand": "Suniva"},
    ),
    ("Müller", "1E5", {**PLACE, "dc_capacity_kw": 12.0, "tracking": Tracking.SINGLE_AXIS}, {}),
]
TEXT = SHEET.to_csv(index=False)


def as_workbook():
    content = io.BytesIO()
    SHEET.to_excel(content, index=False, startrow=1)
    return content.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        lambda: TEXT,
        lambda: TEXT.encode("utf-16"),
        lambda: TEXT.replace("\n", "\r").encode("cp1252"),
        lambda: SHEET.to_csv(index=False, sep=";", decimal=",").replace("2019-03-14", "14.03.2019"),
        lambda: f"Our fleet\n\n{TEXT},,,,,,,\nTotal,,,,,14.975,,\n",
        lambda: TEXT + TEXT.replace("Suniva", "SUNIVA "),
        as_workbook,
    ],
)
def test_a_sheet_saved_any_way_gives_the_same_inverters(write, saved):
    rows = read_sheet(write(saved())).rows
    assert [(row.site, row.inverter, row.facts, row.attributes) for row in rows] == EXPECTED


def test_headers_are_recognised_in_their_usual_spellings(write):
    sheet = read_sheet(
        write(
            "Plant,Inverter ID,Module Brand,Lat,Long (°),kWp,AC Capacity (W),Tilt [deg],Time Zone,"
            "Köppen,Azimuth,O&M Partner\n"
            "a,b,Sharp,33°30'S,70.5 W,5.5,5000,20°,america/santiago,csb,N,Acme\n"
        )
    )
    (row,) = sheet.rows
    assert row.facts == {
        "latitude": -33.5,
        "longitude": -70.5,
        "dc_capacity_kw": 5.5,
        "ac_capacity_kw": 5.0,
        "tilt": 20.0,
        "timezone": "America/Santiago",
        "climate_zone": "Csb",
        "azimuth": 0.0,
    }
    assert row.attributes == {"module_brand": "Sharp", "o_m_partner": "Acme"}
    assert "Column 'kWp' is read as dc_capacity_kw." in sheet.notes


@pytest.mark.parametrize(
    "text", ["MWp\na,b,250", "capacity\n,,MW\na,b,250", "dc_capacity_kw\na,b,250 MW"]
)
def test_a_capacity_may_state_its_unit(write, text):
    (row,) = read_sheet(write(f"site,inverter,{text}\n")).rows
    assert row.facts == {"dc_capacity_kw": 250_000}


def test_a_loose_header_with_other_content_is_an_extra_column(write):
    (row,) = read_sheet(write("site,inverter,Orientation,project\na,b,portrait,c\n")).rows
    assert (row.facts, row.attributes) == ({}, {"orientation": "portrait", "project": "c"})


@pytest.mark.parametrize(
    ("cell", "name"),
    [
        *((name, name) for name in ("NA", "=1+1", "<b>x</b>", "O'Neil; --", "'tis")),
        ("'=1+1", "=1+1"),
    ],
)
def test_names_stay_text(write, cell, name):
    (row,) = read_sheet(write(f"site,inverter,module_brand\n{cell},{cell},{cell}\n")).rows
    assert (row.site, row.inverter, row.attributes) == (name, name, {"module_brand": name})


@pytest.mark.parametrize(
    ("columns", "first", "second", "cause"),
    [
        ("latitude,longitude", "1,1", "91,1", "latitude is '91', but must be from -90 to 90"),
        ("latitude,longitude", "1,1", "1,1.6", "has longitude '1.6', but '1.0' on line 2"),
        ("dc_capacity_kw", "", "250000", "looks like W"),
        ("dc_capacity_kw", "5", "5200", "looks like W"),
        ("dc_capacity_kw,ac_capacity_kw", "5,5", "5200,5", "looks like W"),
        ("timezone", "UTC", "Mars/Olympus", "not a time zone"),
        ("timezone", "UTC", "Europe/Berlin", "has timezone Europe/Berlin, but UTC on line 2"),
        ("module_brand", "x", "x,y", "more cells than the header"),
    ],
)
def test_a_bad_value_is_refused_with_its_line(write, columns, first, second, cause):
    with pytest.raises(InputError, match=f"fleet.csv, line 3: .*{cause}"):
        read_sheet(write(f"site,inverter,{columns}\na,1,{first}\na,2,{second}\n", "fleet.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "site,inverter,tilt\na,INV 1,10\nA,inv1,20\n",
            "line 3: .* also on line 2, with another tilt",
        ),
        ("site,inverter,tilt\na,1,10\n,2,20\n", "line 3: site is blank"),
        ("roof,tilt\na,10\n", "line 1: the header needs the columns site and inverter"),
        ("site,inverter,Lat,lat\na,1,2,3\n", "both read as latitude"),
        ("site,inverter\n", "no inverter under it"),
        ('site,inverter,tilt\na,"1,10\na,2,20\n', "line 2: .*unclosed quote"),
        ("site;inverter;dc_capacity_kw\na;1;1.500\n", "could be 1500 or have three decimals"),
    ],
)
def test_an_unclear_sheet_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_sheet(write(text))


@pytest.mark.parametrize(
    ("position", "timezone", "zone"),
    [
        ((39.74, -105.17), "America/Denver", "BSk"),
        ((-23.7, 133.88), "Australia/Darwin", "BWh"),
        ((37.77, -122.42), "America/Los_Angeles", "Csb"),
    ],
)
def test_a_position_gives_its_time_zone_and_climate(position, timezone, zone):
    assert (timezone_at(*position), climate_zone_at(*position)) == (timezone, zone)


def test_the_open_sea_has_no_climate_zone_and_a_bad_position_is_refused():
    assert climate_zone_at(0, 180) is None
    with pytest.raises(InputError, match="latitude"):
        climate_zone_at(95, 0)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("gbk", "北京光伏电站"),
        ("gbk", "上海屋顶"),
        ("gbk", "杭州工厂"),
        ("cp949", "부산공장"),
        ("cp949", "서울 태양광 발전소"),
    ],
)
def test_chinese_and_korean_code_pages_are_told_apart(write, encoding, name):
    text = f"site,inverter\n{name},INV1\n{name},INV2\n"
    assert (
        open_table(InputFile(write(text.encode(encoding))), FileMapping()).head[1].cell(0) == name
    )
