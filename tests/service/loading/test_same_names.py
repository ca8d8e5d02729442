import pytest

from pvfleet import InputError
from pvfleet.service.names import snapshot_with_names
from pvfleet.store.fleet.encrypted_columns import VaultLock
from tests.support.databases import query
from tests.support.fleets import sunny_days, write

TWINS = ["INV 1 11", "INV 11 1", "INV111"]
pytestmark = pytest.mark.filterwarnings("ignore:.*registered beside")


@pytest.fixture
def register(fleet, tmp_path):
    def add(*pairs):
        rows = "".join(f"{site},{inverter},UTC\n" for site, inverter in pairs)
        return fleet.register(write(tmp_path / "m.csv", f"site,inverter,timezone\n{rows}"))

    return add


def stored_tokens(fleet, field="inverter"):
    rows = fleet.sql(f"SELECT inverter_key, token FROM attributes WHERE field = '{field}'")
    return dict(rows.to_numpy())


def spaceless_token(fleet, name):
    """The token that schema 0001 gave every name."""
    with fleet._workspace.with_vault(VaultLock.READ) as (_, vault):
        return vault.token("inverter", name)


@pytest.mark.parametrize("field", ["site", "inverter"])
def test_names_that_differ_in_a_space_between_digits_are_apart(fleet, register, field):
    pairs = [(name, "a") if field == "site" else ("S", name) for name in TWINS]
    keys = list(register(*pairs)["inverter_key"])
    assert len(set(keys)) == 3
    again = register(*((site.lower(), name.replace(" ", "  ")) for site, name in pairs))
    assert list(again["inverter_key"]) == keys
    fleet.disclose(field)
    labels = fleet.sql(f"SELECT inverter_key, value FROM attributes WHERE field = '{field}'")
    assert dict(labels.to_numpy()) == dict(zip(keys, TWINS, strict=True))
    for name, key in zip(TWINS, keys, strict=True):
        with snapshot_with_names(fleet._workspace, anonymous=False) as (_, names):
            token = names.token(field, name)
        assert token == stored_tokens(fleet, field)[key]
        for text in (name.lower(), token):
            assert list(fleet.rates(**{field: text})["inverter_key"]) == [key]


def test_the_first_name_keeps_its_token_and_another_joins_it(fleet, register, tmp_path):
    [first] = register(("S", "INV 1 11"))["inverter_key"]
    both = register(("S", "INV 11 1"), ("S", "INV 1 11"))
    assert list(both["change"]) == ["added", "unchanged"]
    assert stored_tokens(fleet)[first] == spaceless_token(fleet, "INV111")
    fleet.ingest(sunny_days(tmp_path / "S/inv_11_1.csv"))
    assert set(fleet.sql("SELECT inverter_key FROM readings")["inverter_key"]) == {
        both["inverter_key"][0]
    }


def test_names_that_share_a_stored_token_at_two_sites_can_join_each_other(fleet, register, url):
    register(("S", "INV 1 11"), ("T", "INV 11 1"))
    query(url, "UPDATE pvfleet.inverters SET name_token = %s", [spaceless_token(fleet, "INV111")])
    before = stored_tokens(fleet)
    found = register(*((site, name) for site in "ST" for name in TWINS[:2]))
    assert list(found["change"]) == ["unchanged", "added", "added", "unchanged"]
    assert before.items() < stored_tokens(fleet).items()


def test_rename_follows_the_same_rule(fleet, register):
    register(("S", "INV 1 11"), ("S", "b"))
    with pytest.raises(InputError, match="already named"):
        fleet.rename("inv1  11", site="S", inverter="b")
    fleet.rename("INV 11 1", site="S", inverter="b")
    before = stored_tokens(fleet)
    fleet.rename("Inv 11 1", site="S", inverter="INV 11 1")
    assert stored_tokens(fleet) == before
    assert list(fleet.rates()["inverter"]) == ["INV 1 11", "Inv 11 1"]


def test_a_name_is_found_in_any_case_beside_one_with_other_punctuation(fleet, register):
    register(("S", "inv-c"), ("S", "inv_c"))
    assert list(fleet.rates(inverter="INV_C")["inverter"]) == ["inv_c"]


@pytest.mark.parametrize("names", [("INV 12", "INV 1 2"), ("INV 1 2", "INV 12")])
def test_a_space_that_may_be_a_slip_earns_a_note(register, names):
    register(("S", names[0]))
    with pytest.warns(UserWarning, match=f"'{names[1]}' is registered beside '{names[0]}'"):
        register(("S", names[1]))
