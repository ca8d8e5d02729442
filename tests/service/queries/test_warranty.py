import re

import pytest

from pvfleet import InputError
from pvfleet.analysis import site
from tests.support.databases import query
from tests.support.fleets import sunny_days, write

pytestmark = pytest.mark.filterwarnings("ignore:.*changes from")
VERDICTS = "SELECT * FROM pvfleet.warranties ORDER BY 1"


@pytest.fixture
def with_terms(computed, sample, tmp_path):
    """Keeps one site, and gives each of its two inverters this allowance for the first year."""
    for name in {truth.site for truth in sample.truths} - {sample.truths[0].site}:
        computed.remove(site=name)

    def register(*allowed):
        rows = (f"{t.site},{t.inverter},{a},0\n" for t, a in zip(sample.truths, allowed))  # noqa: B905
        header = "site,inverter,warranty_first_year_pct,warranty_annual_pct\n"
        computed.register(write(tmp_path / "terms.csv", header + "".join(rows)))
        computed.recompute(workers=1)

    return register


def pages(folder):
    return sorted(path.name for path in folder.iterdir())


def test_each_inverter_has_a_row_with_the_planted_change(computed, sample):
    rows = computed.warranty().set_index("inverter")
    assert len(rows) == len(sample.truths)
    for truth in sample.truths:
        row = rows.loc[truth.inverter]
        assert row.change_pct == pytest.approx(3 * truth.true_rate_pct_per_year, abs=1.5)
        assert (row.age_years, row.allowed_change_pct) == pytest.approx((3, -3.1), abs=0.1)
        assert row.change_kw / row.measured_capacity_kw == pytest.approx(row.change_pct / 100)


def test_the_table_says_what_is_left_in_year_25(computed, sample, cli):
    truth = sample.truths[0]
    done = cli("warranty", "--inverter", truth.inverter)
    left_pct = int(
        re.search(r"Left in year 25: (\d+) % of the first measured output\.", done.err)[1]
    )
    assert left_pct == pytest.approx(100 + 25 * truth.true_rate_pct_per_year, abs=8)
    assert str(left_pct) in done.out.splitlines()[2].split()
    lowest = 100 + computed.warranty()["projected_change_year_25_pct"].min()
    assert f"median of 6 inverters, and {lowest:.0f} % for the lowest" in cli("warranty").err


def test_a_short_record_is_undecided_and_says_why(registered, tmp_path):
    assert "run pvfleet recompute" in registered.warranty()["reason"][0]
    registered.ingest(sunny_days(tmp_path / "inv-c.csv", POA=800))
    registered.recompute(workers=1)
    [row] = registered.warranty(inverter="inv-c").itertuples()
    assert (row.verdict, row.change_pct) == ("undecided", None)
    assert "needs 18" in row.reason
    assert row.age_years == pytest.approx(2 / 365, abs=0.001)


def test_pages_follow_the_breaches_and_touch_no_other_file(computed, with_terms, sample, tmp_path):
    folder, (first, second, *_) = tmp_path / "claims", sample.truths
    with_terms(0, 0)
    rows = computed.warranty(evidence=folder).set_index("inverter")
    assert list(rows["verdict"]) == ["breach"] * 2
    assert rows["margin_pct"].is_monotonic_increasing
    names = [f"{t.site}-{t.inverter}-{rows.inverter_key[t.inverter]}.html" for t in (first, second)]
    assert pages(folder) == names
    write(folder / "sent.html", (folder / names[1]).read_text())

    computed.warranty(inverter=first.inverter, evidence=folder)
    assert pages(folder) == ["sent.html", *names]
    with_terms(0, 20)
    assert list(computed.warranty(evidence=folder)["verdict"]) == ["breach", "within"]
    assert pages(folder) == ["sent.html", names[0]]

    write(folder / names[0], "My notes")
    with pytest.raises(InputError, match="is not from pvfleet"):
        computed.warranty(evidence=folder)
    assert (folder / names[0]).read_text() == "My notes"
    with pytest.raises(InputError, match="Cannot write the evidence"):
        computed.warranty(evidence=folder / "sent.html")


def test_anonymous_verdicts_and_pages_have_no_name_even_if_disclosed(
    computed, with_terms, sample, cli, tmp_path
):
    folder, truth = tmp_path / "claims", sample.truths[0]
    with_terms(0, 20)
    for field in ("site", "inverter", "module_brand"):
        assert cli("key", "disclose", field).status == 0
    named = cli("warranty", "--evidence", folder)
    assert "In breach: 1. Within: 1. Undecided: 0." in named.err
    assert truth.inverter in named.out
    result = cli("--anonymous", "warranty", "--format", "json", "--evidence", folder)
    [page] = folder.iterdir()
    assert page.stem == result.json()[0]["inverter_key"]
    for name in (truth.site, truth.module_brand):
        assert name not in result.out + page.read_text()


def test_a_passing_failure_keeps_the_verdict(computed, computed_url, with_terms, monkeypatch):
    with_terms(0, 20)
    before = query(computed_url, VERDICTS)
    with monkeypatch.context() as patch:
        patch.setattr(site, "diagnose", lambda *_: 1 / 0)
        computed.recompute(all=True, workers=1)
    assert query(computed_url, VERDICTS) == before
    assert list(computed.warranty()["verdict"]) == ["breach", "within"]


def test_terms_that_are_stored_only_as_text_earn_a_note(registered, cli, tmp_path):
    sheet = write(tmp_path / "m.csv", "site,inverter,warranty_annual_pct\nSouthgate,inv-c,linear\n")
    assert cli("register", sheet).status == 0
    assert "terms of 1 inverter are stored only as text" in cli("warranty").err
