import pytest

from pvfleet import Fleet, InputError
from tests.support.databases import dump
from tests.support.fleets import sunny_days, write

NAMES = ("Northfield", "Southgate", "inv-", "Left", "secret")
BY_POSITION = "Timestamp,Left kW,Right kW\n2024-06-01 12:00Z,4,5\n2024-06-01 12:15Z,5,6\n"


@pytest.fixture
def history(scan, folder, registered, cli, tmp_path):
    """A file that loads, one that is refused, and one from the inbox with a note."""
    cli("ingest", sunny_days(tmp_path / "inv-c.csv"), write(tmp_path / "secret.csv", ""))
    write(folder / "Northfield.csv", BY_POSITION)
    scan()
    return registered


def test_loads_lists_every_file_newest_first(history, cli, tmp_path):
    inbox, refused, loaded = cli("loads", "--format", "json").json()
    assert loaded | {"loaded_at": None} == {
        "load_id": 1,
        "loaded_at": None,
        "file": str(tmp_path / "inv-c.csv"),
        "status": "loaded",
        "sites": "Southgate",
        "first_reading_at": "2024-06-01T00:00:00+00:00",
        "last_reading_at": "2024-06-02T23:45:00+00:00",
        "values_added": 192,
        "values_replaced": 0,
        "values_erased": 0,
        "from_inbox": False,
        "notes": None,
    }
    assert (refused["status"], refused["sites"]) == ("refused", None)
    assert "empty" in refused["notes"]
    assert "by position" in inbox["notes"]


def test_loads_selects_by_site_or_inverter_and_outlives_them(history):
    assert list(history.loads(site="Southgate")["load_id"]) == [1]
    assert list(history.loads(inverter="inv-b")["load_id"]) == [3]
    history.remove(site="Southgate")
    history.rotate_key()
    assert history.loads()["sites"][2].endswith("(removed)")


def test_the_inboxs_notes_show_in_status_until_the_load_is_undone(history):
    [note] = history.status().query("topic == 'inbox_note'").itertuples()
    assert note.subject == "load 3 (Northfield.csv)"
    assert "by position" in note.detail
    history.undo(3)
    assert "inbox_note" not in set(history.status()["topic"])


def test_no_name_or_note_is_stored_in_clear(history, url):
    stored = dump(url, "--data-only")
    assert [name for name in (*NAMES, "by position") if name in stored] == []


def test_anonymous_loading_shows_no_name(history, cli, folder, tmp_path):
    commands = [
        ("loads",),
        ("status",),
        ("ingest", folder, tmp_path / "secret.csv", "--format", "csv"),
        ("ingest", folder, "--dry-run"),
        ("undo", 4, "--yes"),
    ]
    results = [cli("--anonymous", *command) for command in commands]
    assert [result.status for result in results] == [0, 0, 1, 0, 0]
    shown = "".join(result.out + result.err for result in results)
    with Fleet(anonymous=True) as anonymous:
        shown += anonymous.ingest(folder).to_csv() + anonymous.loads().to_csv()
        with pytest.raises(InputError) as refusal:
            anonymous.ingest(tmp_path / "secret.csv")
    assert [name for name in NAMES if name in shown + str(refusal.value)] == []
