"""Whether timestamps mark the start or the end of an interval, and the other facts in titles."""

import pytest

from tests.ingest.plant import assert_same, finer, local, power, said, site, stored, truth

NO_POSITION = [site(place={"timezone": "Europe/Berlin"})]
ASSUMED = "so the start is assumed"


def every(minutes, frame, late=0):
    return local(frame.resample(f"{minutes}min").mean().shift(late, freq="min"))


def filled(minutes, frame):
    return frame.resample(f"{minutes}min").transform("mean")


@pytest.mark.parametrize("minutes", [15, 30, 60])
def test_rows_from_after_midnight_to_midnight_end_their_intervals(load, minutes):
    result = load(every(minutes, power(), late=minutes), sites=NO_POSITION)
    assert_same(stored(result), filled(minutes, power()))
    assert 'label = "end"' in result.mapping_toml


@pytest.mark.parametrize("start", ["2021-04-13", "2021-06-14", "2021-12-22"])
@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("is_end", [False, True])
def test_solar_noon_tells_where_the_span_does_not(load, start, minutes, is_end):
    result = load(every(minutes, power(start, days=5), late=minutes * is_end)[:-1])
    assert_same(stored(result), filled(minutes, power(start, days=5))[: -minutes // 15])
    assert not said(result, ASSUMED)


def test_where_nothing_tells_a_note_says_what_was_assumed(load):
    result = load(every(60, power()), sites=NO_POSITION)
    assert said(result, ASSUMED)
    assert "label" not in result.mapping_toml
    assert not said(load(every(15, power()), sites=NO_POSITION), ASSUMED)


def test_a_stated_label_outranks_the_span_and_the_sun(load):
    result = load(every(60, power(), late=60), mapping='label = "start"')
    assert_same(stored(result), filled(60, power()).shift(1, freq="h"))


@pytest.mark.parametrize(
    ("title", "late"),
    [("Averaging: end of period", 5), ("Hour ending", 5), ("End of period: 2021-06-16", 0)],
)
def test_a_title_may_say_that_timestamps_end_their_interval(load, title, late):
    rows = local(finer(power(), 5).shift(late, freq="min"))[:-3]
    assert_same(stored(load(f"{title}\n{rows.to_csv()}")), power()[:-1])


def test_instants_stand_for_the_time_around_them(load):
    rows = every(60, truth()[["POA"]], late=30).add_suffix(" instant")
    assert_same(stored(load(rows, "north.csv"), None), filled(60, truth()[["POA"]]))


@pytest.mark.parametrize("title", ["POA   Sunlight on the array (MJ/m2)", '# uom:"MJ m-2"'])
def test_a_unit_may_stand_above_the_table(load, title):
    rows = local(truth()[["POA", "Wind_speed"]] * [0.0009, 1])
    result = load(f"{title}\n{rows.to_csv()}", "north.csv")
    assert_same(stored(result, None), truth()[["POA", "Wind_speed"]])


@pytest.mark.parametrize(("slope", "column"), [("0", "GHI"), ("0.5", "POA"), ("30", "POA")])
def test_irradiance_at_a_slope_of_0_is_horizontal(load, slope, column):
    result = load(f"Slope: {slope} deg.\n{local(truth().POA).to_csv()}", "north.csv")
    assert_same(stored(result, None), truth().POA.to_frame(column))
