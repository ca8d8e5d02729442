"""Names here have a capital and "zz", and latitudes end in 234. None may be printed."""

import inspect
import re
import warnings
import zipfile

import pytest

from pvfleet import Fleet, PvfleetError
from pvfleet.messages import hide_names
from tests.docs.reference import commands
from tests.support.fleets import sunny_days, write

HEADER = "site,inverter,timezone,module_brand,dc_capacity_kw,latitude,longitude\n"
SHEET = f"""{HEADER}\
Fizz Farm,inv1,UTC,Dazzle,10,52.1234,13.4
O'Buzz,inv1,UTC,Dazzle,10,,
O'Buzz,Jazz,UTC,Dazzle,10,,
"""
OTHER_SHEETS = [
    SHEET.replace("Dazzle,10", "Razzle,20").replace("52.1234", "52.2234"),
    f"{HEADER}Fizz-Farm,Jazz,,,,,\n",
    f"{HEADER}O'Buzz,Jazz,UTC,Dazzle,10,,\nO'Buzz,Jazz,UTC,Razzle,10,,\n",
    f"{HEADER}Fizz Farm,Jazz,UTC,,,12.1234,13.4\n",
    f"{HEADER}Fizz Farm,Jazz,UTC,,,12.1234,13.4\nFizz Farm,Fuzz,UTC,,,52.1234,13.4\n",
    f"{HEADER}Fizz Farm,Jazz,UTC,,,152.1234,13.4\n",
    f"{HEADER}Fizz Farm,Jazz,Fuzz,,,,\n",
    f"{HEADER}Fizz Farm,Jazz,UTC,,Fuzz,,\n",
    "Fizz Farm,Jazz\n",
    "site,inverter,Fuzz Owner\nO'Buzz,Jazz,Muzzy\n",
]
#: A value for any argument of a command or method, by its name.
VALUES = {
    **dict.fromkeys(["first", "last", "on"], "2024-06-01"),
    "period": ("2024-06-01", "2024-06-01"),
    "new": "inv1",
    "reason": "snow",
    "by": "site",
    "field": "site",
    "value": "x",
    "query": "SELECT * FROM attributes",
    "dc_capacity_kw": 12,
}


def leaks(text):
    return [line for line in text.splitlines() if re.search(r"[A-Z][a-z]*zz|\d\.\d234\b", line)]


@pytest.fixture
def secret(fleet, tmp_path, monkeypatch):
    """Registers SHEET, and returns ways to name inverters: sound, ambiguous and unknown."""
    monkeypatch.chdir(tmp_path)
    rows = fleet.register(write(tmp_path / "sheet.csv", SHEET))
    fleet.ingest(sunny_days(tmp_path / "Jazz.csv"))
    site, inverter = rows["site_key"][2], rows["inverter_key"][2]
    return [
        {"site": site, "inverter": inverter},
        {"site": site, "inverter": "absent"},
        {"inverter": "inv1"},
    ]


def test_no_command_that_takes_a_name_prints_another(secret, cli, monkeypatch):
    monkeypatch.setattr("sys.stdin.readline", lambda: "n", raising=False)
    printed = {}
    for name, command in commands():
        if "site" not in [parameter.name for parameter in command.params]:
            continue
        for names in secret:
            words = [*name.split(), *(["--undo"] if name == "exclude" else [])]
            for parameter in command.params:
                is_wanted = parameter.required or parameter.name in names
                value = (VALUES | names).get(parameter.name, "absent")
                flag = [option for option in parameter.opts[:1] if option.startswith("--")]
                words += [*flag, value] if is_wanted else []
            done = cli("--anonymous", *words)
            printed[name] = printed.get(name, "") + done.out + done.err
    assert {"rates", "events", "rename", "remove", "exclude"} <= printed.keys()
    assert f"{secret[0]['inverter']} of site" in printed["exclude"]
    assert leaks("\n".join(printed.values())) == []


def test_the_other_commands_print_no_name(secret, cli):
    lines = ["recompute --workers 1", "status", "factors", "cohorts --by site", "export out"]
    for line in [*lines, "cohorts --by x", "key token x y", "key disclose site", "rates"]:
        done = cli("--anonymous", *line.split())
        assert leaks(done.out + done.err) == []


def test_an_ambiguous_name_is_answered_with_keys(secret, cli, fleet):
    one, other = fleet.rates().query("inverter == 'inv1'")["inverter_key"]
    refusal = cli("rates", "--inverter=inv1", "--anonymous").refusal()
    assert refusal.startswith(f"'inv1' could be inverter {one} or {other}.")
    assert "Fizz Farm/inv1" in cli("rates", "--inverter", "inv1").refusal()


@pytest.mark.parametrize("in_python", [False, True])
def test_no_sheet_shows_a_name_or_a_position(secret, cli, tmp_path, in_python):
    for text in OTHER_SHEETS:
        sheet = write(tmp_path / "ann 'n' bo.csv", text)
        if in_python:
            with Fleet(anonymous=True) as fleet:
                shown = outcome(fleet.register, sheet)
        else:
            done = cli("register", sheet, "--anonymous")
            shown = done.out + done.err
        assert leaks(shown) == []


def outcome(method, *args, **kwargs):
    """All that a call shows: its result or error, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = method(*args, **kwargs)
            shown = result.to_csv() if hasattr(result, "to_csv") else str(result)
        except PvfleetError as error:
            shown = f"{error!r} {error.__context__!r}"
    assert {warning.filename for warning in caught} <= {__file__}
    return "\n".join([shown, *(str(warning.message) for warning in caught)])


def test_no_method_that_takes_a_name_shows_another(secret):
    shown = {}
    with Fleet(anonymous=True) as fleet:
        for name, method in inspect.getmembers(fleet, inspect.ismethod):
            parameters = inspect.signature(method).parameters
            if name.startswith("_") or "site" not in parameters:
                continue
            required = [n for n, p in parameters.items() if p.default is p.empty and n != "paths"]
            for names in secret:
                given = {n: VALUES.get(n, "absent") for n in required}
                given |= {n: text for n, text in names.items() if n in parameters}
                given |= {"undo": True} if "undo" in parameters else {}
                given |= {"period": VALUES["period"]} if "period" in parameters else {}
                shown[name] = shown.get(name, "") + outcome(method, **given)
    assert "There is no exclusion" in shown["exclude"]
    assert leaks("\n".join(shown.values())) == []


def test_estimate_hides_headers_and_the_names_of_files_that_it_found(cli, tmp_path):
    file = sunny_days(tmp_path / "a.csv", column="Jazz power")
    assert "'Jazz power'" in cli("estimate", file).err
    assert leaks(cli("--anonymous", "estimate", file).err) == []
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Jazz.csv", "Fizz,Buzz\n")
    assert cli("--anonymous", "estimate", tmp_path / "a.zip").refusal().startswith("(hidden)")


def test_a_fault_shows_where_it_was_but_not_its_message(cli, monkeypatch, url):
    def fail(*_, **__):
        raise KeyError(SHEET)

    monkeypatch.setattr("pvfleet.service.queries.status.status", fail)
    done = cli("--anonymous", "status")
    assert (done.status, leaks(done.err)) == (1, [])
    assert "KeyError" in done.err


@pytest.mark.parametrize("name", ["a", "O'Neil", 'a "b"', "'a' \"b\"", "a\\", "a\nb", "' '"])
def test_any_quoted_name_is_hidden_and_apostrophes_stay(name):
    message = "The site's {} isn't the inverters' {}, so set clock = \"local\" for 'typed'."
    hidden = hide_names(message.format(repr(name), repr(name)), ["typed"])
    assert hidden == message.format("(hidden)", "(hidden)")
