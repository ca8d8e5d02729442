"""Tables of other shapes give the readings of the plain one, however they were saved."""

import csv
import io
import json
import re
from itertools import product

import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.tables.discovery import InputFile
from tests.ingest.plant import as_frame, assert_same, local, power, said, site, stored

KW = local(power()).AC_power
DAYS = dict(list(KW.groupby(KW.index.normalize())))
FIRST_DAY = power(days=1)
QUARTER = pd.Timedelta(minutes=15)


def column_per_day(date):
    times = [f"{time:%H:%M}" for time in KW.index[:96]]
    header = ["Time", *(f"{day:{date}} (kW)" for day in DAYS)]
    return [header, *zip(times, *DAYS.values(), strict=True), ["Total", 1.5, 2.5, 3.5]]


def per_time(headers, date, above="PV energy in kWh"):
    rows = ([f"{day:{date}}", *(kw / 4), kw.sum() / 4] for day, kw in DAYS.items())
    return [[above], ["Date", *headers, "Total"], *rows]


def column_per_start(date):
    return per_time([f"{time:%H:%M}" for time in KW.index[:96]], date)


def column_per_end(date):
    return per_time([f"{time + QUARTER:%-I:%M %p}" for time in KW.index[:96]], date)


def column_per_range(date):
    return per_time([f"{t:%H:%M}-{t + QUARTER:%H:%M}" for t in KW.index[:96]], date)


def column_per_period(date):
    return per_time([f"P{number}" for number in range(1, 97)], date, "Unit: kWh")


def short_ranges(date):
    rows = ([f"{t:{date}}", f"{t:%H:%M}-{t + QUARTER:%H:%M}", kw] for t, kw in KW.items())
    return [["Date", "Period", "AC_power"], *rows]


def long_ranges(date):
    rows = ([f"{t:{date} %H:%M} / {t + QUARTER:{date} %H:%M}", kw] for t, kw in KW.items())
    return [["Period", "AC_power"], *rows]


def row_per_measurement(date):
    rows = ([f"{t:{date} %H:%M}", name, kw] for t, kw in KW.items() for name in ("ac_power", "iac"))
    return [["when", "what", "how_much"], *rows]


def day_of_year(_):
    rows = ([t.year, t.day_of_year, int(f"{t:%H%M}"), kw] for t, kw in KW.items())
    return [["Year", "DOY", "Time", "AC_power"], *rows]


def fraction_of_year(_):
    rows = ([t.year, t.day_of_year + t.hour / 24 + t.minute / 1440, kw] for t, kw in KW.items())
    return [["Year", "Day of year", "AC_power"], *rows]


def date_parts_and_clock(_):
    rows = ([t.year, t.month, t.day, f"{t:%H:%M}", kw] for t, kw in KW.items())
    return [["Year", "Month", "Day", "Time", "AC_power"], *rows]


def clock_without_colons(date):
    return [
        ["Date", "Time", "AC_power"],
        *([f"{t:{date}}", f"{t:%H%M%S}", kw] for t, kw in KW.items()),
    ]


def one_day(title):
    return [[title], ["Time", "AC_power"], *([f"{t:%H:%M}", kw] for t, kw in KW[:96].items())]


def saved(rows, delimiter=",", decimal=".", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [f"{c:.6f}".replace(".", decimal) if isinstance(c, float) else c for c in row]
        for row in rows
    )
    return text.getvalue().encode(encoding)


SHAPES = [
    *(column_per_day, column_per_start, column_per_end, column_per_range, column_per_period),
    *(short_ranges, long_ranges, row_per_measurement),
    *(day_of_year, fraction_of_year, date_parts_and_clock, clock_without_colons),
]
SAVINGS = [
    ("%Y-%m-%d", ",", ".", "utf-8"),
    ("%d.%m.%Y", ";", ",", "cp1252"),
    ("%m/%d/%y", "\t", ".", "utf-16"),
    ("%d %b %Y", "|", ".", "utf-8-sig"),
]


@pytest.mark.parametrize(("shape", "saving"), list(product(SHAPES, SAVINGS)))
def test_a_shape_is_found_unaided(load, shape, saving):
    date, *how = saving
    assert_same(stored(load(saved(shape(date), *how))), power())


@pytest.mark.parametrize("shape", [column_per_day, column_per_start])
def test_columns_may_come_in_reverse_order(load, shape):
    assert_same(stored(load(saved(row[::-1] for row in shape("%F")))), power())


@pytest.mark.parametrize("shape", [column_per_start, short_ranges])
def test_dates_may_be_a_spreadsheets_numbers(load, shape):
    content = re.sub(
        rb"day(\d\d)", lambda day: b"%d" % (44_347 + int(day[1])), saved(shape("day%d"))
    )
    assert_same(stored(load(content)), power())


@pytest.mark.parametrize("shape", SHAPES)
def test_the_written_mapping_reads_the_shape_again(load, shape):
    content = saved(shape("%d.%m.%Y"), ";", ",")
    first = load(content)
    remembering = site(mappings={first.header_digest: first.mapping_toml})
    assert_same(stored(load(content, mapping=first.mapping_toml)), power())
    assert_same(stored(load(content, sites=[remembering])), power())


@pytest.mark.parametrize("shape", [column_per_day, column_per_start, long_ranges])
def test_estimate_takes_a_shape_as_readings(write, shape):
    file = InputFile(write(saved(shape("%F"))))
    assert read_ratios(file, ReadOptions()) is None
    read = read_standalone(file, site().inverters[0].system, ReadOptions())
    assert_same(as_frame(read.readings), power())


def test_a_workbook_may_have_a_column_for_each_day(load):
    frame = pd.DataFrame({day: kw.to_numpy() for day, kw in DAYS.items()}, KW.index[:96].time)
    frame.rename_axis("Time").to_excel(content := io.BytesIO())
    assert_same(stored(load(content.getvalue(), "INV1 AC power kW.xlsx")), power())


def test_a_row_may_say_what_its_times_of_day_measure(load):
    header = ["Customer", "Consumption Category", "date"]
    header += [f"{time + QUARTER:%-H:%M}" for time in KW.index[:96]]
    rows = [
        [customer, kind, f"{day:%d/%m/%Y}", *(kw / 4 / customer if kind == "GG" else kw * 0 + 0.2)]
        for customer, kind, (day, kw) in product((1, 2), ("GC", "GG"), DAYS.items())
    ]
    header.insert(1, "Postcode")
    content = saved([header, *([row[0], 2076, *row[1:]] for row in rows)])
    result = load(content, "north.csv", [site("north", ["1", "2"])])
    assert_same(stored(result, "2"), power() / 2)


def test_a_fixed_offset_is_not_the_end_of_a_range(load):
    rows = (
        [f"{t.tz_convert('Etc/GMT+5'):%F %H:%M}-05:00", kw] for t, kw in power().AC_power.items()
    )
    assert_same(stored(load(saved([["Timestamp", "AC_power"], *rows]))), power())


@pytest.mark.parametrize(
    ("title", "name", "mapping"),
    [
        ("Period: 14/6/2021 0:00:00 - 23:45:00", "INV1.csv", None),
        ("Report for June 14, 2021", "INV1_2021-07-01.csv", None),
        ("Exported 2021-07-01", "INV1_2021_06_14.csv", None),
        ("Report", "INV1 20210614.csv", None),
        ("Report", "INV1-210614.csv", None),
        ("Date: 2021-07-01", "INV1 14.06.2021.csv", 'date = "file_name"'),
        ("Report", "INV1.csv", "date = 2021-06-14"),
    ],
)
def test_the_date_may_stand_in_a_title_or_the_files_name(load, title, name, mapping):
    result = load(saved(one_day(title)), name, mapping=mapping)
    assert_same(stored(result), FIRST_DAY)
    assert said(result, "The date, 14 June 2021, is taken from")


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("Date: 06/07/2021", "could be 7 June 2021 or 6 July 2021"),
        ("From 2021-06-14 to 2021-06-20", "could be 14 June 2021 or 20 June 2021"),
        ("Report", "neither a title nor the file's name gives their date"),
    ],
)
def test_a_doubtful_date_is_refused(load, title, cause):
    with pytest.raises(InputError, match=cause):
        load(saved(one_day(title)))


def test_a_remembered_mapping_does_not_date_a_later_file(load):
    toml, content = 'date = "2021-07-01"', saved(one_day("Report"))
    remembering = site(mappings={load(content, mapping=toml).header_digest: toml})
    assert_same(stored(load(content, "INV1 2021-06-14.csv", [remembering])), FIRST_DAY)


def test_hours_alone_are_the_times_of_one_day(load):
    hourly = KW[:96].resample("h").mean()
    rows = [["Hour", "Energy (kWh)"], *([t.hour + 1, kwh] for t, kwh in hourly.items())]
    found = stored(load(saved(rows), "INV1 2021-06-14.csv"))
    assert_same(found, FIRST_DAY.resample("h").transform("mean"))


def grouped_lines(prefix):
    return "".join(
        f'{prefix}"{t:%d.%m.%y %H:%M:%S}|{kw * 1000:.0f};9;9;9|{kw * 500:.0f};9;9;9;9;9"\n'
        for t, kw in KW[::-1].items()
    )


def test_solar_log_has_a_group_for_each_inverter(load):
    pair = [site("north", ["WR 2", "WR 1"])]
    result = load(grouped_lines("m[mi++]="), "north.js", pair)
    assert_same(stored(result, "WR 1"), power())
    assert_same(stored(result, "WR 2"), power() / 2)
    again = load(grouped_lines("m[mi++]="), "north.js", pair, mapping=result.mapping_toml)
    assert_same(stored(again, "WR 2"), power() / 2)


def test_a_mapping_describes_such_lines(load):
    toml = (
        'strip_prefix = "add "\ndelimiter = "|"\nsecond_delimiter = ";"\nheader_rows = 0\n'
        '[columns."group 2 column 1"]\nunit = "W"'
    )
    assert_same(stored(load(grouped_lines("add "), mapping=toml)), power() / 2)


def test_a_mapping_gives_headers_to_a_file_with_none(load):
    text = KW.to_frame().assign(other=7).to_csv(header=False)
    assert_same(stored(load(text, mapping='headers = ["Time", "Power (kW)"]')), power())


def test_lines_that_a_spreadsheet_quoted_whole_are_split(load):
    text = "".join(f'"{line}"\n' for line in KW.to_csv().splitlines())
    assert_same(stored(load(text)), power())


@pytest.mark.parametrize("spelling", ["%m.%Y", "%-m.%Y", "%Y%m", "%Y.%m"])
@pytest.mark.parametrize("delimiter", ",;")
def test_months_of_ratios_may_look_like_numbers(write, spelling, delimiter):
    months = pd.date_range("2019-01", periods=26, freq="MS")
    rows = [["PR", "Month"], *([0.85 - n / 1000, f"{m:{spelling}}"] for n, m in enumerate(months))]
    ratios = read_ratios(InputFile(write(saved(rows, delimiter))), ReadOptions())
    assert list(ratios.index) == list(months)
    assert ratios.iloc[-1] == pytest.approx(0.825)


UNIX = [(int(time.timestamp()), kw) for time, kw in power().AC_power.items()]


def series(name, scale):
    return {"type": name, "values": [{"date": s, "value": kw * scale} for s, kw in UNIX]}


@pytest.mark.parametrize(
    "document",
    [
        {"AC power": UNIX},
        {"AC power": dict(UNIX)},
        {"power": UNIX, "voltage": [(s, 230) for s, _ in UNIX]},
        {"unit": "W", "meters": [series("Consumption", 7), series("Production", 1000)]},
        [[{"time": s, "AC_power": kw} for s, kw in half] for half in (UNIX[:200], UNIX[200:])],
        {
            f"{day:%F}": {"AC power": list(kw), "saved": "2021-07-01 09:30"}
            for day, kw in DAYS.items()
        },
    ],
    ids=["pairs", "keyed", "two series", "named series", "lists in a list", "a list a day"],
)
def test_json_may_hold_its_series_in_any_usual_way(load, document):
    assert_same(stored(load(json.dumps(document))), power())


def test_a_mapping_picks_one_of_several_tables_in_json(load):
    lists = {"a": "AC_power", "b": "price"}
    text = json.dumps({n: [{"time": s, key: kw} for s, kw in UNIX] for n, key in lists.items()})
    with pytest.raises(InputError, match="several tables: 'a' and 'b'"):
        load(text)
    assert_same(stored(load(text, mapping='worksheet = "a"')), power())


def test_worksheets_under_one_header_are_joined(load):
    with pd.ExcelWriter(content := io.BytesIO()) as workbook:
        for day, kw in DAYS.items():
            kw.to_excel(workbook, sheet_name=f"{day:%d}")
    assert_same(stored(load(content.getvalue(), "INV1.xlsx")), power())


def test_a_header_may_lack_a_cell_for_the_timestamps(load):
    text = KW.to_frame().assign(Load=1).to_csv(index_label=False)
    assert_same(stored(load(text)), power())


def test_influxdbs_annotations_are_no_part_of_the_header(load):
    top = "#datatype,string,dateTime:RFC3339,double,string\n#default,_result,,,\n"
    rows = "".join(f",,{t:%FT%TZ},{kw},ac_power\n" for t, kw in power().AC_power.items())
    assert_same(stored(load(f"{top},result,_time,_value,_field\n{rows}")), power())


def test_pvoutputs_rows_stand_in_one_line(load):
    wh = (KW * 250).groupby(KW.index.date).cumsum()
    rows = (f"{t:%Y%m%d,%H:%M},{wh[t]:.0f},1,{kw * 1000:.0f}{',NaN' * 6}" for t, kw in KW.items())
    assert_same(stored(load(";".join(rows))), power())


def test_a_mapping_may_overrule_offsets_that_are_wrong(load):
    text = KW.tz_localize("UTC").to_csv()
    assert said(load(text), "set ignore_offsets = true")
    assert_same(stored(load(text, mapping="ignore_offsets = true")), power())


def test_a_line_of_json_may_be_a_tables_title(load):
    assert_same(stored(load('{"label": "Roof"}\n' + KW.to_csv())), power())


def test_a_column_headed_quantity_may_hold_the_values(load):
    meters = {"Water heater": KW * 0 + 0.1, "Generation": KW / 4}
    rows = ([name, t, kwh[t], "kWh"] for t in KW.index for name, kwh in meters.items())
    assert_same(
        stored(load(saved([["Service", "Start", "Quantity", "UnitOfMeasure"], *rows]))), power()
    )
