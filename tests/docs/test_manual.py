"""The manual says what the code does."""

import re
import shlex

import pytest

from pvfleet import Fleet
from pvfleet.service.nightly.monitoring import GAUGES
from pvfleet.settings import Settings
from tests.docs.reference import DOCS, commands, commands_page, views_page

PAGES = sorted([*DOCS.parent.glob("*.md"), *DOCS.glob("*.md")])


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.S | re.M)
    assert found
    return found


def test_the_reference_pages_are_current(fleet):
    assert (DOCS / "commands.md").read_text() == commands_page()
    assert (DOCS / "views.md").read_text() == views_page(fleet)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("commands.md", [f"PVFLEET_{name.upper()}" for name in Settings.model_fields]),
        ("python.md", [name for name in vars(Fleet) if not name.startswith("_")]),
        ("nightly.md", list(GAUGES)),
    ],
)
def test_every_variable_method_and_gauge_is_listed(page, names):
    text = (DOCS / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_walk_through_and_the_python_examples_run_as_written(url, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("walkthrough.md", "sh")).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert (program, cli(*arguments).status) == ("pvfleet", 0), line
    assert (tmp_path / "practice/report/index.html").exists()
    names = {}
    exec("\n".join(blocks("python.md", "python")), names)
    assert names["rates"]["status"][0] == "ok"


def test_every_query_for_analysts_gives_a_reader_rows(computed):
    for statement in blocks("sql.md", "sql"):
        assert not computed.sql(statement).empty, statement


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_have_the_options_shown(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
    for name, command in commands():
        known = {"--home", "--anonymous", *(flag for p in command.params for flag in p.opts)}
        for rest in re.findall(rf"pvfleet {name} ([^`#\n]*)", text):
            assert set(re.findall(r"--[a-z-]+", rest)) <= known, rest
