import csv

import pytest

from tests.support.databases import query
from tests.support.fleets import write

HEADER = "site,inverter,Price per kWh,warranty_first_year_pct,warranty_annual_pct\n"
STORED = (
    "SELECT price_per_kwh, warranty_first_year_pct, warranty_annual_pct "
    "FROM pvfleet.inverters ORDER BY id"
)
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(is read as|is cleared|changes from|no time zone)"
)


@pytest.fixture
def register(fleet, tmp_path):
    return lambda text, **options: fleet.register(write(tmp_path / "m.csv", text), **options)


def test_terms_are_stored_in_clear_and_a_blank_keeps_them(register, url):
    register(HEADER + "S,a,0.12,3,0.7\nS,b,,N/A,\n")
    assert query(url, STORED) == [(0.12, 3, 0.7), (None, None, None)]
    register(HEADER + "S,a,,1,\n")
    assert query(url, STORED)[0] == (0.12, 1, 0.7)
    register(HEADER + "S,a,,1,\n", replace=True)
    assert query(url, STORED)[0] == (None, 1, None)


def test_cells_that_are_no_terms_still_load_and_make_cohorts(
    computed, computed_url, sample, tmp_path
):
    first, *others = sample.truths
    rows = [f"{first.site},{first.inverter},0.12,98,\n"]
    rows += [f"{each.site},{each.inverter},tariff B,,\n" for each in others]
    with pytest.warns(UserWarning, match="Left out|is read as") as notes:
        computed.register(write(tmp_path / "m.csv", HEADER + "".join(rows)))
    assert any("must be from 0 to 20" in str(note.message) for note in notes)
    assert query(computed_url, STORED)[:2] == [(0.12, None, None), (None, None, None)]
    cohorts = computed.cohorts("price_per_kwh").set_index("price_per_kwh")["inverters"]
    assert cohorts.to_dict() == {"0.12": 1, "tariff B": len(others)}


def test_a_term_that_an_older_version_encrypted_comes_into_clear_with_a_note(register, url):
    register(HEADER + "S,a,0.12,,\n")
    query(url, "UPDATE pvfleet.inverters SET price_per_kwh = NULL RETURNING id")
    with pytest.warns(UserWarning, match="is read as|stored in clear") as notes:
        assert list(register(HEADER + "S,a,0.12,,\n")["change"]) == ["updated"]
    assert any("price_per_kwh was encrypted" in str(note.message) for note in notes)
    assert query(url, STORED) == [(0.12, None, None)]


def test_an_export_has_tokens_for_the_terms(register, fleet, tmp_path):
    register(HEADER + "S,a,0.1234,2.75,0.375\n")
    fleet.export(tmp_path / "out")
    fleet.export(tmp_path / "out")
    text = (tmp_path / "out/metadata.csv").read_text()
    assert not any(number in text for number in ("0.1234", "2.75", "0.375"))
    [row] = csv.DictReader(text.splitlines())
    assert len(row["price_per_kwh"]) == len(row["warranty_annual_pct"]) == 32
