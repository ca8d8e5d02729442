"""Reading without a fleet: one inverter's file or frame, and performance ratios."""

import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.mapping import ReadOptions
from pvfleet.ingest.readings.dataframe import readings_from_frame
from pvfleet.ingest.readings.one_inverter import read_standalone
from pvfleet.ingest.readings.pr_series import read_ratios
from pvfleet.ingest.tables.discovery import InputFile
from pvfleet.model.channels import STANDARD_HEADERS
from pvfleet.system import System
from tests.ingest.plant import BERLIN, as_frame, assert_same, local, power, truth

SYSTEM = System(**BERLIN)
VIEW_COLUMNS = {header: channel.value for channel, header in STANDARD_HEADERS.items()}
MONTHS = pd.date_range("2019-01-01", periods=26, freq="MS")
RATIOS = pd.DataFrame({"PR": [90.125 - n / 2 for n in range(26)]}, MONTHS.rename("Timestamp"))


def test_a_file_of_one_inverter_needs_no_name(write):
    file = InputFile(write(local(truth()), "whatever.csv"))
    assert_same(as_frame(read_standalone(file, SYSTEM, ReadOptions()).readings), truth())


@pytest.mark.parametrize("is_long", [False, True])
def test_a_file_of_several_needs_one_picked(write, is_long):
    rows = (
        truth()
        .rename(columns={"AC_power": "a AC_power"})
        .assign(**{"b AC_power": power().AC_power / 2})
    )
    if is_long:
        rows = pd.concat([truth().assign(inverter="a"), truth().assign(inverter="b", AC_power=1.0)])
    file = InputFile(write(rows))
    with pytest.raises(InputError, match="--inverter"):
        read_standalone(file, SYSTEM, ReadOptions())
    assert_same(
        as_frame(read_standalone(file, SYSTEM, ReadOptions(inverter="a")).readings), truth()
    )


@pytest.mark.parametrize(
    "shape",
    [
        lambda frame: frame.tz_convert("Asia/Tokyo").rename_axis(None),
        local,
        lambda frame: local(frame).reset_index(),
        lambda frame: frame.astype(object).reset_index().astype({"Timestamp": str}),
        lambda frame: (
            frame.rename(columns=VIEW_COLUMNS)
            .rename_axis("measured_at")
            .reset_index()
            .assign(inverter_key="abc1234")
        ),
    ],
)
def test_a_frame_is_recognised_as_a_file_is(shape):
    assert_same(
        as_frame(readings_from_frame(shape(truth("2021-10-30")), SYSTEM).readings),
        truth("2021-10-30"),
    )


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame(), "no rows"),
        (power().reset_index(drop=True), "no column holds dates"),
        (truth()[["POA"]], "no column holds AC power"),
    ],
)
def test_a_frame_that_lacks_something_is_refused(frame, cause):
    with pytest.raises(InputError, match=f"The frame: .*{cause}"):
        readings_from_frame(frame, SYSTEM)


@pytest.mark.parametrize(
    "saved",
    [
        lambda: RATIOS.assign(Month=range(26)).to_csv(date_format="%-m/%-d/%Y"),
        lambda: RATIOS.to_csv(date_format="%d/%m/%y"),
        lambda: RATIOS[::-1].to_csv(date_format="%b %Y"),
        lambda: RATIOS.to_csv(date_format="%Y-%m", sep=";", decimal=",").encode("utf-16"),
        lambda: RATIOS.tz_localize("Europe/Berlin").to_csv(),
        lambda: RATIOS.map("{} %".format).set_axis(["Performance ratio"], axis=1).to_csv(),
        lambda: RATIOS.assign(Year=MONTHS.year, Month=MONTHS.month).to_csv(index=False),
        lambda: RATIOS.assign(**{"Energy (kWh)": 500}).to_csv(),
    ],
)
def test_ratios_saved_any_way_are_read_as_given(write, saved):
    ratios = read_ratios(InputFile(write(saved())), ReadOptions())
    assert (ratios.tolist(), ratios.index.tolist()) == (RATIOS.PR.tolist(), MONTHS.tolist())


@pytest.mark.parametrize("rows", [truth(), truth().assign(PR=0.8)], ids=["without PR", "with PR"])
def test_readings_are_no_file_of_ratios(write, rows):
    assert read_ratios(InputFile(write(rows)), ReadOptions()) is None


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("2019-01-01,50.5\n", "2019-01-01 has several different ratios"),
        ("2021-13-01,50.5\n", "'2021-13-01' is not a date"),
        ("2021-03-01,7", "cut off"),
    ],
)
def test_a_doubtful_ratio_is_refused_and_not_skipped(write, ending, cause):
    with pytest.raises(InputError, match=cause):
        read_ratios(InputFile(write(RATIOS.to_csv() + ending)), ReadOptions())
