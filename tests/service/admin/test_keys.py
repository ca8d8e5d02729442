import os
import re

import pytest

from pvfleet import Fleet, InputError, VaultError
from pvfleet.store.db import tables
from pvfleet.vault.keyring import KeySource
from tests.support.databases import dump, query, value, views
from tests.support.fleets import sunny_days, write

PRIVATE = ["Northfield", "inv-a", "Helios", "Sparks", "52.5163", "13.3777", "secret-", "Roof work"]


@pytest.fixture
def secretive(registered, tmp_path):
    """Has something in every encrypted column."""
    sheet = "site,inverter,latitude,longitude\nNorthfield,inv-a,52.5163,13.3777\n"
    registered.register(write(tmp_path / "m.csv", sheet))
    file = sunny_days(tmp_path / "secret-file.csv", column="secret-header")
    mapping = write(tmp_path / "m.toml", '[columns.secret-header]\nquantity = "ac_power"\n')
    registered.ingest(file, inverter="inv-a", mapping=mapping)
    with pytest.raises(InputError):
        registered.ingest(write(tmp_path / "secret-junk.csv", "secret-text"))
    registered.exclude(site="Northfield", period=("2024-06-01", "2024-06-01"), reason="Roof work")
    registered.change(site="Northfield", inverter="inv-a", on="2024-06-02", reason="Roof work")
    registered.recompute(workers=1)
    return registered


def ciphertexts(url):
    columns = [c for t in tables.metadata.sorted_tables for c in t.c if "bound_to" in c.info]
    return {
        str(c): {row for (row,) in query(url, f"SELECT {c.name} FROM {c.table}")} for c in columns
    }


def test_a_dump_holds_no_name_brand_position_or_file_name(secretive, url):
    text = dump(url).casefold()
    assert "europe/berlin" in text
    for secret in PRIVATE:
        assert secret.casefold() not in text
        assert secret.encode().hex() not in text


def test_recompute_needs_no_key_and_no_new_key_is_made(registered, cli, home, tmp_path):
    (home / "master.key").unlink()
    assert cli("recompute", "--workers", 1).status == 0
    assert "key is missing" in cli("rates").refusal()
    assert "key is missing" in cli("register", tmp_path / "sheet.csv").refusal()
    assert not (home / "master.key").exists()


def test_a_wrong_key_is_refused_and_changes_nothing(registered, cli, url, tmp_path, monkeypatch):
    before = dump(url)
    monkeypatch.setenv("PVFLEET_KEY", "x" * 44)
    for command in (
        ["rates"],
        ["register", tmp_path / "sheet.csv"],
        ["ingest", sunny_days(tmp_path / "inv-a.csv")],
        ["key", "rotate"],
        ["key", "disclose", "site"],
    ):
        assert "Wrong key" in cli(*command).refusal()
    assert dump(url) == before


def test_sql_shows_tokens_until_a_field_is_disclosed(registered, cli, url, tmp_path):
    brands = "SELECT DISTINCT module_brand FROM reporting.inverters"
    token = cli("key", "token", "module_brand", "HELIOS").out.strip()
    assert re.fullmatch("[0-9a-f]{32}", token)
    assert (token,) in query(url, brands)

    assert cli("key", "disclose", "module_brand").status == 0
    registered.register(
        write(tmp_path / "m.csv", "site,inverter,module_brand\nSouthgate,new,Nova\n")
    )
    assert sorted(query(url, brands)) == [("Helios",), ("Nova",), ("Solara",)]
    shown = "SELECT DISTINCT field FROM reporting.attributes WHERE value IS NOT NULL"
    assert value(url, shown) == "module_brand"

    assert cli("key", "conceal", "module_brand").status == 0
    assert (token,) in query(url, brands)
    assert "Helios" not in dump(url)
    assert "not an encrypted field" in cli("key", "disclose", "colour").refusal()


def test_disclosed_names_follow_renaming_and_removal(registered, url):
    registered.disclose("site")
    registered.rename("Eastwick", site="Southgate")
    registered.remove(site="Northfield")
    assert value(url, "SELECT value FROM reporting.attributes WHERE field = 'site'") == "Eastwick"
    assert not re.search("Northfield|Southgate", dump(url))


def test_rotation_changes_every_ciphertext_and_nothing_else(secretive, url, home, tmp_path):
    old_key = write(tmp_path / "old.key", (home / "master.key").read_text())
    before = ciphertexts(url), views(url), secretive.rates(), secretive.status()
    secretive.rotate_key()
    for column, values in ciphertexts(url).items():
        assert values, column
        assert not values & before[0][column]
    assert views(url) == before[1]
    assert secretive.rates().equals(before[2])
    assert set(secretive.status()["subject"]) == set(before[3]["subject"])
    with Fleet(key_file=old_key) as outdated, pytest.raises(VaultError, match="Wrong key"):
        outdated.rates()


@pytest.mark.parametrize("key_is_written", [False, True])
def test_a_rotation_cut_short_leaves_a_key_that_works(registered, monkeypatch, key_is_written):
    store = KeySource.store

    def die(*arguments):
        if key_is_written:
            store(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(KeySource, "store", die)
    with pytest.raises(KeyboardInterrupt):
        registered.rotate_key()
    assert list(registered.rates()["inverter"]) == ["inv-a", "inv-b", "inv-c"]


@pytest.mark.parametrize("kind", ["variable", "mounted secret"])
def test_a_key_that_cannot_be_rewritten_needs_a_new_file(
    registered, cli, home, tmp_path, monkeypatch, kind
):
    if kind == "variable":
        monkeypatch.setenv("PVFLEET_KEY", (home / "master.key").read_text())
    else:
        (home / "master.key").chmod(0o400)
    assert "--new-key-file" in cli("key", "rotate").refusal()
    assert "exists" in cli("key", "rotate", "--new-key-file", home / "master.key").refusal()
    assert cli("rates").status == 0

    assert cli("key", "rotate", "--new-key-file", tmp_path / "new.key").status == 0
    assert "Wrong key" in cli("rates").refusal()
    with Fleet(key_file=tmp_path / "new.key") as fleet:
        assert fleet.rates()["site"][0] == "Northfield"


@pytest.mark.parametrize(
    "tampering",
    [
        "inverters SET sealed_name = set_byte(sealed_name, 20, get_byte(sealed_name, 20) # 1)",
        "inverters SET sealed_name = (SELECT sealed_name FROM pvfleet.inverters WHERE id = 1)",
        "attributes a SET sealed_value = (SELECT sealed_value FROM pvfleet.attributes "
        "WHERE inverter_id = a.inverter_id AND field = 'installer')",
    ],
)
def test_altered_or_moved_ciphertext_is_refused(registered, cli, url, tampering):
    query(url, f"UPDATE pvfleet.{tampering}")
    assert "altered, or moved" in cli("rates").refusal()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can write another's key")
def test_a_key_that_root_rotates_stays_its_owners(registered, home):
    os.chown(home / "master.key", 1234, 1234)
    registered.rotate_key()
    assert (home / "master.key").stat().st_uid == 1234
