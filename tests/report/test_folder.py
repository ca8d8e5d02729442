import pytest

from pvfleet.errors import InputError
from pvfleet.report.folder import INDEX, page_path, replacing_report, site_path
from tests.support.fleets import write

FIRST, SECOND = page_path("aaaaaa1"), page_path("bbbbbb2")


def write_pages(folder, text, *paths):
    with replacing_report(folder, [INDEX, *paths]) as staging:
        for path in (INDEX, *paths):
            staging.write(path, text)


def last_lines(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_text().splitlines()[-1] for path in files}


def test_a_report_replaces_the_earlier_one_and_leaves_other_files(tmp_path):
    write_pages(tmp_path, "old", FIRST, SECOND, site_path("cccccc3"))
    write(tmp_path / "inverters/my-copy.html", (tmp_path / SECOND).read_text())
    write(tmp_path / "inverters/summary.html", "mine, with a name like a key")
    write_pages(tmp_path, "new", FIRST)
    assert last_lines(tmp_path) == {
        INDEX: "new",
        FIRST: "new",
        "inverters/my-copy.html": "old",
        "inverters/summary.html": "mine, with a name like a key",
    }


@pytest.mark.parametrize("path", [INDEX, FIRST])
def test_someone_elses_file_is_never_overwritten(tmp_path, path):
    write(tmp_path / path, "mine")
    with pytest.raises(InputError, match=f"{path} exists and is not from a report"):
        write_pages(tmp_path, "new", FIRST)
    assert last_lines(tmp_path) == {path: "mine"}


def test_readers_see_the_earlier_report_until_the_new_one_is_whole(tmp_path):
    write_pages(tmp_path, "old", FIRST)
    with replacing_report(tmp_path, [INDEX, FIRST]) as staging:
        staging.write(FIRST, "new")
        staging.write(INDEX, "new")
        assert last_lines(tmp_path)[FIRST] == "old"
    assert last_lines(tmp_path) == {INDEX: "new", FIRST: "new"}


def test_the_staging_folder_of_a_killed_run_is_cleared_away(tmp_path):
    write(tmp_path / ".pvfleet-draft" / SECOND, "a real name")
    write_pages(tmp_path, "new")
    assert last_lines(tmp_path) == {INDEX: "new"}


def test_a_second_writer_is_refused_and_does_not_harm_the_first(tmp_path):
    with replacing_report(tmp_path, [INDEX]) as staging:
        staging.write(INDEX, "first")
        with pytest.raises(InputError, match="Another report is being written"):
            write_pages(tmp_path, "second")
    assert last_lines(tmp_path) == {INDEX: "first"}


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="Cannot write the report in"):
        write_pages(write(tmp_path / "report", "mine"), "new")
