import pickle
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from pvfleet.errors import InputError
from pvfleet.ingest import limits, mapping
from pvfleet.ingest.quantities import UNITS
from pvfleet.ingest.vocabulary import data
from tests.ingest.plant import assert_same, local, power, said, site, stamped, stored, truth

DOCS = Path(__file__).parents[2] / "docs"
PAIR = site("north", ["INV1", "INV2"])


def remembering(result, toml):
    return [replace(PAIR, mappings={result.header_digest: toml})]


def test_the_written_mapping_states_the_guesses_and_reads_the_file_alike(load):
    rows = (
        truth()
        .rename(columns={"AC_power": 'Power "A"'})
        .assign(**{"Power B": lambda f: -f['Power "A"'] * 500, "Note": "x"})
    )
    text = "Report\n" + stamped(rows, "%d/%m/%Y %H:%M", "Etc/GMT-1").to_csv(sep=";", decimal=",")
    first = load(text, "north.csv", [PAIR])
    stated = mapping.parse_mapping(first.mapping_toml)
    assert (stated.date_order, stated.decimal, stated.clock, stated.header_line) == (
        "dmy",
        ",",
        "standard",
        2,
    )
    assert stated.columns["Power B"] == mapping.ColumnMapping(
        quantity="ac_power", unit="W", inverter="INV2", negative=True
    )
    again = load(text, "north.csv", [PAIR], mapping=first.mapping_toml)
    assert_same(stored(again, "INV2"), power() / 2)
    assert_same(stored(again, None), truth().drop(columns="AC_power"))
    assert again.mapping_toml == first.mapping_toml


def test_the_written_mapping_leaves_out_what_the_file_gave_no_evidence_of(load):
    rows = stamped(power("2021-11-11", 1).round().astype(int), "%m/%d/%Y %H:%M")
    stated = mapping.parse_mapping(load(rows).mapping_toml)
    assert (stated.date_order, stated.decimal, stated.clock) == (None, None, None)


def test_every_column_is_accounted_for(load):
    result = load(local(power().assign(Pdc=1.0)))
    assert [(c.header, c.quantity, c.unit, c.inverter) for c in result.columns] == [
        ("Timestamp", "time", None, None),
        ("AC_power", "ac_power", "kW", "INV1"),
        ("Pdc", None, None, None),
    ]
    assert "DC side" in result.columns[2].why


@pytest.mark.parametrize(
    "pin", ['inverter = "INV1"\n[columns.x]', '[columns.x]\ninverter = "INV1"']
)
def test_a_remembered_mapping_serves_the_next_file_without_pinning_its_inverter(load, pin):
    toml = f'date_order = "dmy"\n{pin}\nquantity = "ac_power"\nunit = "W"'
    rows = stamped(power("2021-04-03", 1).set_axis(["x"], axis=1) * 1000, "%d/%m/%Y %H:%M")
    first = load(rows, "north/a.csv", [PAIR], mapping=toml)
    later = load(rows, "north/INV2.csv", remembering(first, toml))
    assert_same(stored(later, "INV2"), power("2021-04-03", 1))
    assert said(later, "mapping remembered")


def test_a_remembered_mapping_keeps_the_columns_of_a_sites_file(load):
    toml = '[columns.x]\ninverter = "INV2"\n[columns.y]\ninverter = "INV1"'
    rows = local(pd.DataFrame({"x": power().AC_power / 2, "y": power().AC_power}))
    later = load(
        rows, "north.csv", remembering(load(rows, "north.csv", [PAIR], mapping=toml), toml)
    )
    assert_same(stored(later, "INV2"), power() / 2)


def test_a_remembered_mapping_finds_a_header_that_is_not_found_without_it(load):
    toml = 'header_rows = 0\n[columns."column 2"]\nquantity = "ac_power"'
    text = local(power()).to_csv(header=False)
    sites = remembering(load(text, sites=[PAIR], mapping=toml), toml)
    assert_same(stored(load(text, sites=sites)), power())


def test_a_remembered_unit_is_still_held_against_the_capacity(load):
    toml = '[columns.AC_power]\nunit = "W"'
    sites = remembering(load(local(power() * 1000), sites=[PAIR], mapping=toml), toml)
    with pytest.raises(InputError, match="times the capacity"):
        load(local(power()), "INV2.csv", sites)


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("date_order = dmy", "not valid TOML"),
        ('dateorder = "dmy"', "no setting 'dateorder'. Use 'date_order'"),
        ('label = "finish"', "label is 'finish', but must be 'start', 'middle' or 'end'"),
        ("interval_minutes = true", "a number from 1 to 60"),
        ('timezone = "CEST"', "not a time zone"),
        ('encoding = "hex"', "the name of an encoding"),
        ('[columns]\nx = "ac_power"', "a table of its own"),
        ('[columns.x]\nunit = "hp"', "column 'x': unit is 'hp'"),
    ],
)
def test_a_bad_mapping_is_refused_with_its_cause(write, toml, cause):
    with pytest.raises(InputError, match=f"map.toml: .*{cause}"):
        mapping.load_mapping(write(toml, "map.toml"))


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ('[columns.Power]\nunit = "W"', "names a column 'Power', which fits none"),
        ('[columns.POA]\nunit = "W"', "no unit of poa"),
        ('[columns.AC_power]\ninverter = "INV9"', "'INV9' is not one inverter of this site"),
    ],
)
def test_a_mapping_that_does_not_fit_the_file_is_refused(load, toml, cause):
    with pytest.raises(InputError, match=cause):
        load(local(truth()), mapping=toml)


def test_a_mapping_keeps_its_text_and_can_be_sent_to_a_worker(write):
    toml = '# Ours\n[columns.x]\nunit = "W/m²"\n'
    loaded = mapping.load_mapping(write(toml.encode("utf-8-sig"), "map.toml"))
    assert (loaded.toml, pickle.loads(pickle.dumps(loaded))) == (toml, loaded)


def test_the_manual_lists_every_setting_and_its_examples_are_valid():
    page = (DOCS / "mappings.md").read_text("utf-8")
    listed = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert listed == [*mapping.FILE_SETTINGS, *mapping.COLUMN_SETTINGS]
    examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert [mapping.parse_mapping(example).toml for example in examples] == examples != []


def test_the_manual_lists_every_unit_field_layout_and_limit():
    page = "".join((DOCS / name).read_text("utf-8") for name in ("files.md", "sheet.md"))
    names = [f"`{unit}`" for units in UNITS.values() for unit in units]
    names += [f"`{field}`" for field in data("en")["sheet"]]
    names += [layout["name"] for layout in data("vendors")["layouts"]]
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            names.append(f"{value // 2**20:,} MiB" if name.endswith("BYTES") else f"{value:,}")
    assert [name for name in names if name not in page] == []
