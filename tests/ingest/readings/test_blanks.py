import numpy as np
import pandas as pd

from pvfleet.model.channels import Channel
from tests.ingest.plant import finer, power, site, truth

FIRST = int(power().index[0].timestamp()) // 900
THREE_DAYS = range(FIRST, FIRST + 3 * 96)
TWO_INVERTERS = [site(inverters=("INV1", "INV2"))]


def spans(result):
    return {(span.inverter_key, span.channel, span.slots) for span in result.blanks}


def test_blank_rows_and_blank_columns_lie_within_the_files_period(load):
    frame = power().set_axis(["INV1 power (kW)"], axis=1)
    frame.iloc[:100] = frame.iloc[-100:] = np.nan
    frame["INV2 power (kW)"] = frame["POA"] = np.nan
    assert spans(load(frame, "north.csv", TWO_INVERTERS)) == {
        ("north:INV1", Channel.AC_POWER, THREE_DAYS),
        ("north:INV2", Channel.AC_POWER, THREE_DAYS),
        (None, Channel.POA, THREE_DAYS),
    }


def test_a_slot_that_is_partly_covered_lies_outside_the_period(load):
    (span,) = load(finer(power(), 5).iloc[1:-1]).blanks
    assert span.slots == THREE_DAYS[1:-1]


def test_a_counters_period_ends_at_its_last_reading(load):
    (span,) = load((power().cumsum() / 4).set_axis(["Total energy (kWh)"], axis=1)).blanks
    assert span.slots == THREE_DAYS[:-1]


def test_a_long_file_has_a_period_for_each_inverter_and_gives_the_site_its_weather(load):
    frame = truth()[["AC_power", "POA"]]
    blank = frame.iloc[96:].assign(Inverter="INV3", AC_power=np.nan, POA=np.nan)
    rows = pd.concat([frame.assign(Inverter="INV1"), frame.assign(Inverter="INV2"), blank])
    assert spans(load(rows, "north.csv", [site(inverters=("INV1", "INV2", "INV3"))])) == {
        ("north:INV1", Channel.AC_POWER, THREE_DAYS),
        ("north:INV2", Channel.AC_POWER, THREE_DAYS),
        ("north:INV3", Channel.AC_POWER, THREE_DAYS[96:]),
        (None, Channel.POA, THREE_DAYS),
        (None, Channel.POA, THREE_DAYS[96:]),
    }
