"""The search runs on scripts that only state a version, and installs from a channel on disk."""

import hashlib
import io
import json
import os
import shutil
import sys
import tarfile
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pvfleet import DatabaseError
from pvfleet.store.embedded import conda_forge, programs
from pvfleet.store.embedded.os_user import OsUser
from pvfleet.store.embedded.programs import ProgramSearch
from tests.support.fleets import write

USER = OsUser.for_data(Path("/nonexistent"))


def script(version):
    return f"#!/bin/sh\necho 'postgres (PostgreSQL) {version} (Some build 1.2)'\n"


def install(folder, version):
    for name in ("postgres", "initdb"):
        write(folder / name, script(version)).chmod(0o755)
    return folder


def publish(channel, *versions):
    index = {}
    (channel / "noarch").mkdir(parents=True)
    for version in versions:
        about = {"name": "postgresql", "version": version, "build": "0", "build_number": 0}
        about |= {"depends": [], "subdir": "noarch", "noarch": "generic"}
        about["timestamp"] = 1_700_000_000_000
        files = dict.fromkeys(("bin/postgres", "bin/initdb"), script(version))
        files |= {"info/files": "\n".join(files), "info/index.json": json.dumps(about)}
        package = channel / f"noarch/postgresql-{version}-0.tar.bz2"
        with tarfile.open(package, "w:bz2") as archive:
            for name, text in files.items():
                member = tarfile.TarInfo(name)
                member.size, member.mode = len(text), 0o755
                archive.addfile(member, io.BytesIO(text.encode()))
        index[package.name] = about | {"sha256": hashlib.sha256(package.read_bytes()).hexdigest()}
    write(channel / "noarch/repodata.json", json.dumps({"packages": index}))


@pytest.fixture
def machine(monkeypatch):
    """A machine with no PostgreSQL and no channel, in a folder that any account can read."""
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        root.chmod(0o755)
        monkeypatch.setenv("PATH", f"{root}/on-path")
        monkeypatch.setenv("XDG_CACHE_HOME", f"{root}/cache")
        monkeypatch.setattr(programs, "_USUAL_FOLDERS", [f"{root}/postgresql/*/bin"])
        monkeypatch.setattr(programs, "_OLD_PACKAGE", "first-release-postgres")
        monkeypatch.setattr(conda_forge, "SHARED_CACHE", root / "cache/pvfleet")
        monkeypatch.setattr(conda_forge, "_CHANNEL", (root / "channel").as_uri())
        (root / "cache").mkdir()
        yield root


def test_a_new_home_takes_the_newest_release_and_an_old_one_its_own(machine):
    on_path = install(machine / "on-path", "15.4")
    for version in ("9.6.24", "16.2", "19beta1"):
        install(machine / f"postgresql/{version}/bin", version)
    (install(machine / "postgresql/clients-only/bin", "17.1") / "initdb").unlink()
    assert ProgramSearch().find(USER) == machine / "postgresql/16.2/bin"
    assert ProgramSearch().find(USER, 15) == on_path


def test_the_chosen_folder_comes_first_unless_the_home_is_of_another_version(machine):
    chosen, other = install(machine / "mine", "14.1"), install(machine / "on-path", "17.0")
    said = []
    search = ProgramSearch(chosen, lambda _, text: said.append(text))
    assert (search.find(USER), search.find(USER, 14), said) == (chosen, chosen, [])
    assert search.find(USER, 17) == other
    assert "this home needs 17" in said[0]


@pytest.mark.parametrize(
    ("version", "cause"), [("13.9", "is version 13"), (None, "has no postgres")]
)
def test_a_chosen_folder_that_is_no_use_is_refused(machine, version, cause):
    install(machine / "on-path", "17.0")
    chosen = install(machine / "mine", version) if version else machine / "typo"
    with pytest.raises(DatabaseError, match=f"PVFLEET_POSTGRES_BIN is {chosen}, which {cause}"):
        ProgramSearch(chosen).find(USER)


def test_the_first_releases_package_opens_its_homes_and_makes_no_new_one(machine, monkeypatch):
    old = install(machine / "site-packages" / programs._OLD_FOLDER, "18.1")
    metadata = "Name: first-release-postgres\nVersion: 1\n"
    write(machine / "site-packages/first_release_postgres-1.dist-info/METADATA", metadata)
    monkeypatch.setattr(sys, "path", [*sys.path, str(machine / "site-packages")])
    installed = install(machine / "on-path", "15.4")
    assert (ProgramSearch().find(USER, 18), ProgramSearch().find(USER)) == (old, installed)


def test_commands_that_start_at_once_install_once_over_what_a_killed_one_left(machine):
    publish(machine / "channel", "16.4", "18.2", "19.0")
    install(machine / "on-path", "13.9")
    half_installed = write(machine / "cache/pvfleet/postgresql-18/bin/postgres", "")
    said = []
    search = ProgramSearch(notify=lambda _, text: said.append(text))
    umask = os.umask(0o077)
    try:
        with ThreadPoolExecutor() as threads:
            found = set(threads.map(search.find, [USER] * 3))
    finally:
        os.umask(umask)
    assert found == {half_installed.parent}
    assert half_installed.read_text() == script("18.2")
    assert [text for text in said if not text.startswith("Waiting")] == [
        f"Installing PostgreSQL 18 from conda-forge into {half_installed.parents[1]}, once.",
        "Installed 1 of 1 packages.",
    ]
    assert (search.find(USER, 16) / "postgres").read_text() == script("16.4")

    shutil.rmtree(machine / "channel")
    assert search.find(USER) == half_installed.parent


@pytest.mark.parametrize(
    ("version", "advice"),
    [(None, "14 or later, .* `apt install postgresql`"), (16, "needs PostgreSQL 16, .*@16")],
)
def test_with_no_server_and_no_channel_the_error_says_what_to_install(machine, version, advice):
    with pytest.raises(DatabaseError, match=advice) as refusal:
        ProgramSearch().find(USER, version)
    assert f"{machine}/channel" in str(refusal.value)
    assert [path.name for path in (machine / "cache/pvfleet").iterdir()] == ["install.lock"]
