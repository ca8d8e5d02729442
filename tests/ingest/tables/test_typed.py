"""Parquet files and DataFrames keep their types, and read as the same table in text would."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.layout.header import find_header
from pvfleet.ingest.mapping import FileMapping, ReadOptions
from pvfleet.ingest.readings.dataframe import readings_from_frame
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.ingest.tables.typed import typed_table
from pvfleet.system import System
from tests.ingest.plant import BERLIN, as_frame, assert_same, local, power, said, stored, truth

POWER = power()
WALL = local(POWER).index
KW = POWER["AC_power"].to_numpy()


def parquet(**columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file)
    return file.getvalue()


def test_typed_numbers_and_timestamps_are_never_parsed(load, monkeypatch):
    def fail(*_, **__):
        pytest.fail("typed data was parsed as text")

    monkeypatch.setattr("pyarrow.csv.read_csv", fail)
    monkeypatch.setattr("pvfleet.ingest.tables.numbers._parse_number", fail)
    monkeypatch.setattr("pvfleet.ingest.timestamps.parse.as_text", fail)
    assert_same(stored(load(truth().to_parquet())), truth())
    assert_same(as_frame(readings_from_frame(truth(), System(**BERLIN)).readings), truth())


@pytest.mark.parametrize(
    "time",
    [
        {"Timestamp": WALL.as_unit("ns")},
        {"Timestamp": POWER.index.tz_convert("Asia/Kolkata").as_unit("ms")},
        {"Timestamp": POWER.index.as_unit("ns").astype("int64")},
        {"Timestamp": WALL.strftime("%Y%m%d%H%M").astype("int64")},
        {"Timestamp": pa.array(WALL.strftime("%d.%m.%Y %H:%M")).dictionary_encode()},
        {"Date": WALL.date, "Time": WALL.time},
        {part: getattr(WALL, part) for part in ("year", "month", "day", "hour", "minute")},
    ],
    ids=["naive", "zoned", "Unix", "compact", "categories", "date and time", "parts"],
)
def test_time_of_any_type_gives_the_same_instants(load, time):
    assert_same(stored(load(parquet(**time, AC_power=KW))), POWER)


@pytest.mark.parametrize(
    "watts",
    [
        np.rint(1000 * KW).astype("uint16"),
        (1000 * KW).astype("float32"),
        [Decimal(f"{1000 * kw:.1f}") for kw in KW],
        [f"{1000 * kw:.1f}" for kw in KW],
        [f"{1000 * kw:.1f}".replace(".", ",") for kw in KW],
    ],
    ids=["integers", "single precision", "decimals", "text", "text with decimal commas"],
)
def test_numbers_of_any_type_give_the_same_values(load, watts):
    content = parquet(Timestamp=WALL, tags=[[1]] * len(KW), **{"Power (W)": watts})
    assert_same(stored(load(content)), POWER)


def test_a_decimal_comma_in_the_mapping_does_not_touch_typed_numbers(load):
    assert_same(stored(load(POWER.to_parquet(), mapping='decimal = ","')), POWER)


def test_a_stated_error_code_is_found_in_single_precision(load):
    kw = np.where(np.arange(len(KW)) == 50, 99999.9, KW).astype("float32")
    result = load(parquet(Timestamp=WALL, AC_power=kw), mapping="missing = [99999.9]")
    assert_same(stored(result), POWER.drop(POWER.index[50]))
    assert said(result, "1 error code")


def test_rows_without_a_timestamp_are_set_aside_in_any_batch(load, monkeypatch):
    monkeypatch.setattr("pvfleet.ingest.tables.typed.CELLS_A_BATCH", 80)
    result = load(parquet(Timestamp=WALL.where(np.arange(len(KW)) // 40 != 1), AC_power=KW))
    assert_same(stored(result), POWER.drop(POWER.index[40:80]))
    assert said(result, "40 rows with no timestamp")


def test_a_second_header_with_other_columns_is_refused(load):
    rows = local(truth())[["AC_power", "POA"]].reset_index().astype(str)
    rows.loc[100] = ["Timestamp", "POA", "AC_power"]
    with pytest.raises(InputError, match="line 102: a second header"):
        load(rows.to_parquet())


def test_an_unknown_time_zone_is_refused(load):
    times = pa.array(WALL).cast(pa.timestamp("us", "Mars/Olympus"))
    with pytest.raises(InputError, match=r"no readable Parquet file.*Mars/Olympus"):
        load(parquet(Timestamp=times, AC_power=KW))


@pytest.mark.parametrize("stamp", [lambda m: m.date, lambda m: m.tz_localize("Asia/Tokyo")])
def test_typed_ratios_keep_their_local_dates(write, stamp):
    months = pd.date_range("2019-01-01", periods=26, freq="MS")
    file = InputFile(write(parquet(Timestamp=stamp(months), PR=np.full(26, 80.5))))
    assert read_ratios(file, ReadOptions()).to_dict() == dict.fromkeys(months, 80.5)


def test_a_single_row_does_not_shift_the_header():
    table = typed_table(lambda: iter([pa.record_batch({"x": ["2021-06-14 12:00"], "kW": [4]})]))
    assert find_header(table, FileMapping()).body.width == 2
