"""A load that gives no output fails, and a refusal shows the way forward."""

import re

import numpy as np
import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions, parse_mapping
from pvfleet.ingest.readings.way_forward import starting_mapping
from pvfleet.ingest.tables.discovery import InputFile
from tests.ingest.plant import assert_same, local, power, said, site, stored, truth

PAIR = [site("north", ["INV1", "INV2"])]
WEATHER = local(truth()[["POA"]])
KW = local(power()).AC_power


@pytest.mark.parametrize(
    ("header", "values", "why"),
    [
        ("DC power", KW, "it is the DC side"),
        ("x17", KW, "its header is not recognised"),
        ("AC_power", np.nan, "it is blank"),
    ],
)
@pytest.mark.parametrize("is_long", [False, True])
def test_a_file_that_gives_its_inverters_no_output_is_refused(load, header, values, why, is_long):
    rows = WEATHER.assign(**{header: values}, **({"inverter": "INV1"} if is_long else {}))
    with pytest.raises(
        InputError, match=f"no output for 'INV1'. '{header}' is left out, since {why}"
    ):
        load(rows, "north.csv" if is_long else "INV1.csv", PAIR)


def test_inverters_that_only_headers_name_count_too(load):
    with pytest.raises(InputError, match="no output for 'INV1' and 'INV2'"):
        load(WEATHER.assign(INV1_xyz=KW, INV2_xyz=KW), "north.csv", PAIR)
    result = load(WEATHER.assign(INV1_AC=KW * 1000, INV2_AC=KW * 500), "north.csv", PAIR)
    assert_same(stored(result, "INV2"), power() / 2)


def test_one_inverter_without_output_is_reported(load):
    wide = pd.DataFrame({"INV1": KW, "INV2": np.nan})
    long = wide.melt(var_name="inverter", value_name="AC_power", ignore_index=False)
    for rows in (wide, long):
        assert said(load(rows, "north.csv", PAIR), "It holds no output for 'INV2'.")


def test_an_inverters_own_weather_still_loads(load):
    result = load(WEATHER.assign(Humidity=KW + 50))
    assert_same(stored(result), truth()[["POA"]])
    assert said(result, "no output for 'INV1'")


def test_a_refusal_is_in_whole_sentences_and_names_the_shape(load):
    rows = pd.DataFrame({"Reactive Energy": KW, "x1": KW, "x2": KW})
    with pytest.raises(InputError) as refusal:
        load(f"Report\n{rows.to_csv()}")
    assert (
        "'Reactive Energy' is left out, since its header names something that pvfleet does not "
        "store. 'x1' is left out, since its header is not recognised. So is 'x2'."
    ) in str(refusal.value)
    assert str(refusal.value).endswith(
        "read as 4 columns, with a header on line 2 and a row for each timestamp."
    )


@pytest.mark.parametrize(
    ("content", "uncommented"),
    [
        (KW.rename('x"\n17').to_csv(sep=";"), r"\[columns|quantity|unit"),
        (KW.to_csv(header=False), "headers"),
    ],
    ids=["unknown header", "no header"],
)
def test_a_refused_file_gets_a_mapping_to_start_from(load, write, content, uncommented):
    toml = starting_mapping(InputFile(write(content)), ReadOptions())
    with pytest.raises(InputError):
        load(content, mapping=toml)
    edited = re.sub(rf"(?m)^# (?={uncommented})", "", toml)
    assert_same(stored(load(content, mapping=edited)), power())


def test_a_file_with_no_timestamps_gets_one_too_but_a_picture_does_not(write):
    toml = starting_mapping(InputFile(write("a;b\n1;2\n3;4\n")), ReadOptions())
    assert (parse_mapping(toml).delimiter, parse_mapping(toml).header_line) == (";", 1)
    assert starting_mapping(InputFile(write(b"\x89PNG\0\0")), ReadOptions()) is None
