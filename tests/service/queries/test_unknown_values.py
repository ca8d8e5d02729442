import csv
import io

import pytest

from pvfleet.store.fleet.encrypted_columns import VaultLock
from pvfleet.store.fleet.registry import Registry
from tests.support.fleets import write

SHEET = """\
site,inverter,timezone,climate_zone,module_brand,region
S,a,UTC,Unknown,Unknown,N/A
S,b,UTC,Unknown,N/A,NA
S,c,UTC,Unknown,,-
T,d,UTC,Cfb,Helios,EU
"""


def test_a_placeholder_in_the_sheet_or_a_filter_means_unknown(fleet, tmp_path):
    fleet.register(write(tmp_path / "m.csv", SHEET))
    for spelling in ("unknown", "Unknown", "N/A"):
        assert list(fleet.rates(brand=spelling)["inverter"]) == ["a", "b", "c"]
        assert list(fleet.rates(zone=spelling)["inverter"]) == ["a", "b", "c"]
    fleet.disclose("region")
    regions = fleet.sql("SELECT value FROM attributes WHERE field = 'region' ORDER BY 1")
    assert list(regions["value"]) == ["EU", "NA"]


def test_a_placeholder_clears_a_stored_brand_aloud(registered, tmp_path):
    sheet = write(tmp_path / "m.csv", "site,inverter,module_brand\nSouthgate,inv-c,unknown\n")
    with pytest.warns(UserWarning, match="module_brand is cleared, and was 'Helios'"):
        registered.register(sheet)
    assert list(registered.rates(brand="unknown")["inverter"]) == ["inv-c"]


def test_stored_placeholders_join_the_unknown_cohort(computed, sample):
    brands = ["Unknown", "N/A", "n / a", "?", "NA", "Helios"]
    with computed._workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
        registry = Registry(transaction, vault)
        for truth, brand in zip(sample.truths, brands, strict=True):
            inverter = registry.inverter(registry.site(truth.site), truth.inverter)
            registry.update_attributes(inverter, {"module_brand": brand, "installer": "unknown"})
    computed.disclose("module_brand")
    assert len(computed.rates(brand="Unknown")) == 5
    cohorts = computed.sql("SELECT module_brand, inverters FROM by_module_brand WHERE is_default")
    assert dict(cohorts.to_numpy()) == {"unknown": 5, "Helios": 1}
    assert computed.sql("SELECT * FROM attributes WHERE field = 'installer'").empty
    assert computed.recompute(workers=1)["inverters_computed"][0] == 6


def test_a_negative_level_is_a_number_in_csv(computed, sample, cli, tmp_path):
    rows = "".join(f"{truth.site},{truth.inverter},-0.35\n" for truth in sample.truths)
    cli("register", write(tmp_path / "m.csv", f"site,inverter,temp_coefficient_pct\n{rows}"))
    out = cli("cohorts", "--by", "temp_coefficient_pct", "--format", "csv").out
    assert [row[0] for row in csv.reader(io.StringIO(out))] == ["temp_coefficient_pct", "-0.35"]
