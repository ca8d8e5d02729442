import pytest

from pvfleet.ingest.metadata.facts import OddCellError
from pvfleet.ingest.metadata.sheet import read_sheet
from pvfleet.ingest.metadata.terms import parse_term
from tests.support.fleets import write


@pytest.mark.parametrize(
    ("field", "cell", "decimal", "value"),
    [
        ("price_per_kwh", "0.12", ".", 0.12),
        ("price_per_kwh", "0,125", ".", 0.125),
        ("price_per_kwh", "$0.12", ".", 0.12),
        ("price_per_kwh", "0,12 €/kWh", ",", 0.12),
        ("price_per_kwh", "IDR 1,500", ".", 1500),
        ("price_per_kwh", "1,500", ",", 1.5),
        ("price_per_kwh", "0", ".", 0),
        ("warranty_first_year_pct", "2,500", ".", 2.5),
        ("warranty_annual_pct", "0.55 %/year", ".", 0.55),
    ],
)
def test_terms_are_read_as_people_write_them(field, cell, decimal, value):
    assert parse_term(field, cell, decimal) == value


@pytest.mark.parametrize(
    ("field", "cell", "fault"),
    [
        ("price_per_kwh", "12 ct", "not a plain number"),
        ("price_per_kwh", "12¢", "not a plain number"),
        ("price_per_kwh", "80 EUR/MWh", "not a plain number"),
        ("price_per_kwh", "PPA", "not a plain number"),
        ("price_per_kwh", "-0.1", "must be from 0"),
        ("warranty_first_year_pct", "98", "must be from 0 to 20"),
        ("warranty_first_year_pct", "0.02", "a fraction"),
        ("warranty_annual_pct", "0.0055", "a fraction"),
        ("warranty_annual_pct", "25 years", "not a plain number"),
    ],
)
def test_what_could_be_misread_is_left_out(field, cell, fault):
    with pytest.raises(OddCellError, match=fault):
        parse_term(field, cell, ".")


def test_a_price_has_no_say_in_the_sheets_decimal_mark(tmp_path):
    text = 'site,inverter,tilt,dc_capacity_kw,price_per_kwh\nS,a,20.5,"1,250","0,12"\n'
    [row] = read_sheet(write(tmp_path / "m.csv", text)).rows
    assert (row.facts["dc_capacity_kw"], row.facts["price_per_kwh"]) == (1250, 0.12)
