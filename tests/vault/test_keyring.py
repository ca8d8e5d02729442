import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from pvfleet.errors import VaultError
from pvfleet.vault.keyring import Keyring, KeySource

KEY = "q3Zr8m0y0pJ5cQm6+0m1Yw1o4yq0Jb7uM2mJ9c1kQ2E="


def test_racing_commands_end_up_with_one_private_key_file(tmp_path):
    source = KeySource(tmp_path / "new" / "master.key")
    with ThreadPoolExecutor(8) as pool:
        keyrings = set(pool.map(lambda _: source.read_or_create(), range(8)))
    assert keyrings == {source.read()}
    assert stat.S_IMODE(source.file.stat().st_mode) == 0o600
    assert list(source.file.parent.iterdir()) == [source.file]


@pytest.mark.parametrize(
    "text", [KEY, f"{KEY}\n", f"\ufeffpvfleet-keyring 1\r\n{KEY}\r\n", f"pvfleet-keyring 1 {KEY}"]
)
def test_a_key_survives_editors_and_shell_variables(text):
    assert Keyring.parse(text, "here").keys == (KEY,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "no valid key"), ("hunter2", "no valid key"), (f"pvfleet-keyring 2\n{KEY}", "newer")],
)
def test_what_is_no_key_is_refused_without_being_repeated(text, cause):
    with pytest.raises(VaultError, match=cause) as refusal:
        Keyring.parse(text, "PVFLEET_KEY")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("header", ["", "pvfleet-keyring 1\r\n"])
def test_a_key_file_saved_on_windows_holds_the_same_key(tmp_path, header, encoding):
    (tmp_path / "key").write_bytes(f"\ufeff{header}{KEY}\r\n".encode(encoding))
    assert KeySource(tmp_path / "key").read().keys == (KEY,)


def test_a_key_never_shows_in_a_repr(tmp_path):
    source = KeySource(tmp_path / "unused", KEY)
    assert KEY not in f"{source!r} {source} {source.read()!r}"
