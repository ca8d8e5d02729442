"""Files with a row a day or a month."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest.readings.dataframe import readings_from_frame
from pvfleet.system import System
from tests.ingest.plant import local, power, said, site

#: Across the change of the clocks in Europe and in the United States.
DAYS = pd.date_range("2021-03-05", periods=40, name="Date")
KWH = pd.Series(np.random.default_rng(0).uniform(5, 50, 40).round(2), DAYS, name="Energy (kWh)")
MONTHS = pd.date_range("2019-01-01", periods=24, freq="MS", name="Date")
MONTHLY = pd.Series((900 - 600 * np.cos(np.arange(24) * np.pi / 6)).round(), MONTHS, name=KWH.name)
COUNTER = (KWH.cumsum() + 12_000).round(2).rename("Total yield (kWh)")
DAY = pd.Timedelta(days=1)


def totals(result, inverter="INV1"):
    (own,) = [each for each in result.totals if each.inverter_key.endswith(f":{inverter}")]
    assert not result.sources
    return pd.Series(own.energy_kwh, own.periods.astype(str)).dropna().to_dict()


def expected(series):
    keys = series.index.strftime("%Y-%m" if series.index.is_month_start.all() else "%Y-%m-%d")
    return pytest.approx(dict(zip(keys, series, strict=True)))


def csv(series, **options):
    return series.to_csv(**options)


def in_utc(series, zone):
    return series.tz_localize(zone).tz_convert("UTC")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Pacific/Auckland"])
@pytest.mark.parametrize(
    "written",
    [
        lambda zone: csv(KWH),
        lambda zone: csv(KWH[::-1], date_format="%m/%d/%Y 00:00"),
        lambda zone: csv(KWH, date_format="%d.%m.%Y 23:59"),
        lambda zone: csv(KWH, date_format="%Y-%m-%d 22:10"),
        lambda zone: csv(KWH, date_format="%Y-%m-%d 24:00").replace("Date", "period_end"),
        lambda zone: csv(KWH.tz_localize(zone)),
        lambda zone: csv(KWH.tz_localize("UTC")),
        lambda zone: csv(in_utc(KWH, zone)),
        lambda zone: csv(in_utc(KWH.shift(freq="1439min"), zone)),
        lambda zone: csv(in_utc(KWH.shift(freq=DAY), zone).rename_axis("period_end")),
        lambda zone: csv(in_utc(KWH, zone), date_format="%Y-%m-%d %H:%M"),
        lambda zone: csv(KWH.set_axis(in_utc(KWH, zone).index.as_unit("s").astype("int64"))),
        lambda zone: csv(KWH.set_axis((DAYS - pd.Timestamp("1899-12-30")).days)),
        lambda zone: in_utc(KWH, zone).to_frame().to_parquet(),
    ],
)
def test_a_total_keeps_its_local_date_however_it_is_stamped(load, written, zone):
    result = load(written(zone), sites=[site(place={"timezone": zone})])
    assert totals(result) == expected(KWH)


@pytest.mark.parametrize("rows", [KWH.tz_localize("Asia/Tokyo"), in_utc(KWH, "Europe/Berlin")])
def test_no_day_slips_at_a_site_with_no_time_zone(load, rows):
    assert totals(load(csv(rows), sites=[site(place={})])) == expected(KWH)


@pytest.mark.parametrize(
    "written",
    [
        lambda: csv(MONTHLY),
        lambda: csv(MONTHLY, date_format="%d/%m/%Y"),
        lambda: csv(MONTHLY, date_format="%d/%m/%Y 00:00"),
        lambda: csv(MONTHLY, date_format="%b %y"),
        lambda: csv(MONTHLY, date_format="%m.%Y", sep=";"),
        lambda: csv(MONTHLY.rename("Monthly yield (kWh)"), date_format="%Y%m"),
        lambda: csv(MONTHLY.set_axis(MONTHS + pd.offsets.MonthEnd())),
        lambda: csv(in_utc(MONTHLY, "Europe/Berlin")),
        lambda: csv(MONTHLY.shift(freq="MS").rename_axis("period_end")),
        lambda: csv(MONTHLY.set_axis([MONTHS.year.rename("Year"), MONTHS.month.rename("Month")])),
        lambda: (
            "Energy (kWh)\n"
            + pd.DataFrame(
                MONTHLY.to_numpy().reshape(2, 12),
                pd.Index([2019, 2020], name="Year"),
                MONTHS[:12].strftime("%b"),
            )
            .assign(Total=10_800)
            .to_csv()
        ),
    ],
)
def test_months_are_read_however_they_are_written(load, written):
    assert totals(load(written())) == expected(MONTHLY)


@pytest.mark.parametrize(
    ("row", "period"),
    [
        ("2021-06-01,25", "2021-06-01"),
        ("2021-06-14 00:00:00 +0200,25", "2021-06-14"),
        ("2021-06,25", "2021-06"),
    ],
)
def test_a_single_row_is_a_total(load, row, period):
    assert totals(load(f"Date,Energy (kWh)\n{row}\n")) == {period: 25}


@pytest.mark.parametrize("row", ["2021-06-14 12:00,2", "2021-06-14 00:00,0"])
def test_a_single_reading_is_no_total(load, row):
    result = load(f"Date,Energy (kWh)\n{row}\n")
    assert (len(result.sources), result.totals) == (1, ())


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Energy (Wh)", 1000),
        ("Ertrag [MWh]", 0.001),
        ("Production", 1000),
        ("INV1", 1),
        ("AC_energy", 1000),
        ("Specific yield (kWh/kWp)", 0.1),
        ("Energy (kWh)", -1),
    ],
)
def test_units_are_converted_or_found_by_the_capacity(load, header, factor):
    result = load(csv((KWH * factor).round(6).rename(header)))
    assert totals(result) == expected(KWH)
    again = load(csv((KWH * factor).round(6).rename(header)), mapping=result.mapping_toml)
    assert totals(again) == expected(KWH)


def test_wide_and_long_files_give_each_inverter_its_own(load):
    sites = [site(inverters=("INV1", "INV2"))]
    wide = pd.DataFrame({"INV2 (kWh)": KWH / 2, "INV1 (kWh)": KWH, "Total (kWh)": KWH * 1.5})
    long = pd.concat({"INV1": KWH, "INV2": KWH / 2, "INV3": KWH}, names=["Inverter"]).to_frame()
    for rows, unmatched in ((wide, ()), (long, ("INV3",))):
        result = load(rows, "north.csv", sites)
        assert (totals(result), totals(result, "INV2")) == (expected(KWH), expected(KWH / 2))
        assert result.unmatched == unmatched


@pytest.mark.parametrize(
    ("written", "mapping"),
    [
        (lambda: csv(COUNTER), None),
        (lambda: csv(COUNTER.rename("AC_energy"), date_format="%Y-%m-%d 23:59"), None),
        (lambda: csv(COUNTER.shift(freq=DAY), date_format="%Y-%m-%d 00:00"), None),
        (lambda: csv(COUNTER.shift(freq=DAY)), 'label = "start"'),
    ],
)
def test_a_counters_rise_belongs_to_the_day_between_its_readings(load, written, mapping):
    assert totals(load(written(), mapping=mapping)) == expected(KWH[1:])


def test_a_counter_that_is_missed_or_drops_out_leaves_blanks(load):
    rows = COUNTER.mask(DAYS[20] == DAYS, 0).drop(DAYS[10])
    assert totals(load(csv(rows))) == expected(KWH.drop(DAYS[[0, 10, 11, 20, 21]]))


def test_a_counter_read_on_each_first_gives_the_month_before(load):
    assert totals(load(csv(MONTHLY.cumsum().shift(freq="MS")))) == expected(MONTHLY[1:])


@pytest.mark.parametrize("capacity_kw", [10, None])
def test_months_that_rise_through_spring_are_no_counter(load, capacity_kw):
    rows = csv(MONTHLY[:7].rename("Total yield (kWh)"))
    assert totals(load(rows, sites=[site(capacity_kw=capacity_kw)])) == expected(MONTHLY[:7])


def test_smas_daily_yield_is_preferred_to_its_counter_and_keeps_its_date(load):
    top = "Version CSV1|Tool SE\n\n;SN: 21;SN: 21\n;Gesamtertrag;Tagesertrag\n;Counter;Analog\n"
    rows = pd.concat([COUNTER, KWH], axis=1).to_csv(
        header=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    )
    assert totals(load(f"{top}dd.MM.yyyy;kWh;kWh\n{rows}")) == expected(KWH)


@pytest.mark.parametrize(("name", "rows"), [("da[dx++]", KWH), ("mo[mx++]", MONTHLY)])
def test_solar_logs_histories_are_read(load, name, rows):
    lines = (f'{name}="{day:%d.%m.%y}|{1000 * kwh:.0f};7000"\n' for day, kwh in rows[::-1].items())
    assert totals(load("".join(lines), "INV1.js")) == expected(rows)


@pytest.mark.parametrize(
    "rows",
    [
        'Date/Time,Energy Produced (Wh)\n06/01/2021,"4,233"\n06/02/2021,"24,100"\n',
        " ;Plant / Total yield / Meter Change  [kWh]0\n6/1/21;4,233\n6/2/21;24,100\n6/3/21;\n",
        "Date,Generated,Peak Time\n02.06.21,24.100kWh,1:05PM\n01.06.21,4.233kWh,11:20AM\n",
    ],
    ids=["Enphase", "Sunny Portal", "PVOutput"],
)
def test_a_few_days_from_a_portal_need_no_mapping(load, rows):
    assert totals(load(rows)) == {"2021-06-01": 4.233, "2021-06-02": 24.1}


def test_weather_power_and_a_row_of_sums_are_left_out_with_notes(load):
    others = {"Irradiation (kWh/m2)": KWH / 8, "Power (kW)": KWH / 24, "PR": 0.8}
    result = load(KWH.to_frame().assign(**others).to_csv() + "Total,1100,137,46,0.8\n")
    assert totals(result) == expected(KWH)
    assert said(result, "'Irradiation (kWh/m2)': weather is stored only if it is hourly")
    assert said(result, "'Power (kW)': one power for a whole day")


def test_impossible_totals_are_missing_and_a_standby_draw_is_zero(load):
    rows = KWH.copy()
    rows.iloc[[3, 5, 7]] = -20, 4000, -0.05
    result = load(csv(rows))
    assert totals(result) == expected(rows.clip(0).drop(DAYS[[3, 5]]))
    assert said(result, "2 negative or impossible totals")


@pytest.mark.parametrize("partial", ["2021-03-20 13:05,1", "2021-03-20 23:59,1"])
def test_a_partial_total_gives_way_to_the_final_one(load, partial):
    header, rest = csv(KWH, date_format="%Y-%m-%d 23:59").split("\n", 1)
    result = load(f"{header}\n{partial}\n{rest}")
    assert totals(result) == expected(KWH)
    assert said(result, "Set aside 1 row")


def test_a_day_that_is_not_over_is_set_aside(load):
    today = datetime.now(ZoneInfo("Europe/Berlin")).date()
    rows = KWH.set_axis(pd.date_range(end=today + 2 * DAY, periods=40, name="Date"))
    result = load(csv(rows))
    assert totals(result) == expected(rows[:-3])
    assert said(result, "3 rows of a day that is not over")


ENERGY = (local(power(days=20)).AC_power / 4).rename("AC_energy")


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (lambda: csv(KWH * 1000), "hours at the capacity of 10 kW"),
        (lambda: csv(KWH / 1000), "hours at the capacity of 10 kW"),
        (lambda: csv(KWH.where(DAYS[20] > DAYS, KWH / 1000)), "seems to change on 2021-03-25"),
        (lambda: csv(KWH.rename("AC_power")), "may be a mean or a peak"),
        (lambda: csv(KWH.rename("Peak power (kW)")), "an extreme"),
        (lambda: csv(KWH.rename("GHI")), "weather is stored only if"),
        (lambda: csv(KWH.rename("PR")), "pvfleet estimate"),
        (lambda: csv(KWH.resample("W").sum()), "7 days apart"),
        (lambda: csv(MONTHLY.resample("QS").sum()), "91 days apart"),
        (lambda: csv(MONTHLY.resample("YS").sum()), "365 days apart"),
        (lambda: csv(KWH[:20], date_format="%b %d"), "365 days apart"),
        (lambda: csv(pd.concat([KWH, KWH / 2])), "comes again with other values"),
        (lambda: csv(ENERGY, date_format="%Y-%m-%d"), "lost its times of day"),
        (lambda: csv(ENERGY[48::96]), "may be single readings"),
        (lambda: csv(ENERGY[::96], date_format="%Y-%m-%d %H:%M"), "may be single readings"),
        (lambda: csv(ENERGY[::24]), "hourly or finer"),
        (lambda: csv(pd.concat([KWH, ENERGY[40:50].rename(KWH.name)])), "separate files"),
        (lambda: csv(COUNTER[:1].rename("Lifetime energy (kWh)")), "both ends of any day"),
    ],
)
def test_what_is_no_daily_or_monthly_energy_is_refused(load, written, cause):
    with pytest.raises(InputError, match=cause):
        load(written())


def test_specific_yield_needs_the_capacity(load):
    with pytest.raises(InputError, match="capacity is unknown"):
        load(csv(KWH.rename("Yield (kWh/kWp)")), sites=[site(capacity_kw=None)])


def test_a_mapping_settles_whether_rows_at_noon_are_totals_or_readings(load):
    at_noon = csv(KWH[::3], date_format="%Y-%m-%d 12:00")
    assert totals(load(at_noon, mapping='period = "day"')) == expected(KWH[::3])
    result = load(csv(ENERGY[48::96]), mapping="interval_minutes = 15")
    assert (len(result.sources), result.totals) == (1, ())


@pytest.mark.parametrize(
    "rows", [KWH, KWH.tz_localize("America/Denver"), KWH.to_period(), KWH.set_axis(DAYS.date)]
)
def test_a_frame_of_days_keeps_its_dates(rows):
    read = readings_from_frame(rows.to_frame(), System()).totals
    assert (read.days.tolist(), list(read.daily_kwh)) == (list(DAYS.date), list(KWH))
