import pytest

from tests.support.fleets import SHEET, sunny_days, write


@pytest.fixture
def notes(registered, cli, tmp_path):
    """Registers a sheet over SHEET, of which inv-c has readings, and returns the notes."""
    registered.ingest(sunny_days(tmp_path / "inv-c.csv"))

    def register(text, *options):
        done = cli("register", write(tmp_path / "m.csv", text), *options)
        assert done.status == 0
        return [line[6:] for line in done.err.splitlines() if line.startswith("note: ")]

    return register


def test_a_new_capacity_says_that_it_applies_to_the_whole_history(notes):
    assert notes(SHEET) == []
    *changes, history = notes(SHEET.replace(",10,", ",12.5,"))
    assert len(changes) == 3
    assert changes[2] == "Southgate/inv-c: dc_capacity_kw changes from 10 to 12.5."
    assert history.startswith("The capacity of Southgate/inv-c applies to the whole history")
    assert (
        "`pvfleet change --site Southgate --inverter inv-c --on DATE --reason TEXT "
        "--dc-capacity-kw KW`"
    ) in history


def test_replacing_says_what_it_clears(notes):
    sheet = "site,inverter,timezone,module_brand\nSouthgate,inv-c,UTC,Solara\n"
    zone, cleared, history = notes(sheet, "--replace")
    assert zone == "Southgate: the climate zone changes from BWh to unknown."
    assert cleared == (
        "Southgate/inv-c: dc_capacity_kw is cleared, and was 10; installer is cleared, and was "
        "'Voltwerk'; module_brand changes from 'Helios' to 'Solara'."
    )
    assert "whole history" in history


def test_a_change_to_many_inverters_is_summed_up(notes):
    rows = "".join(f"Southgate,n{number},20\n" for number in range(23))
    assert notes(f"site,inverter,tilt\n{rows}") == []
    found = notes(f"site,inverter,tilt\n{rows.replace(',20', ',25')}")
    assert found[20:] == ["Also changed or cleared for 3 more inverters: tilt."]
