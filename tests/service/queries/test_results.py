from datetime import date

import pytest

from pvfleet import Fleet, InputError
from pvfleet.model.results import Event
from tests.support.accounts import account, analysis_of, store


def test_rates_are_the_views_columns_led_by_real_names(computed, sample):
    rates = computed.rates()
    assert list(rates) == ["site", "inverter", *computed.sql("SELECT * FROM degradation")]
    assert set(rates["method"]) == {"robust"}
    assert set(zip(rates["site"], rates["inverter"], rates["module_brand"], strict=True)) == {
        (truth.site, truth.inverter, truth.module_brand) for truth in sample.truths
    }


def test_filters_take_names_keys_and_tokens(registered):
    def found(**filters):
        return list(registered.rates(**filters)["inverter"])

    first = registered.rates().iloc[0]
    assert found(site="northfield") == found(site=first.site_key) == ["inv-a", "inv-b"]
    assert found(site=registered.token("site", "Southgate")) == ["inv-c"]
    assert found(inverter="INV A") == found(inverter=first.inverter_key) == ["inv-a"]
    assert found(brand=" HELIOS") == found(brand=first.module_brand_token) == ["inv-a", "inv-c"]
    assert found(brand="Helios", zone="bwh") == ["inv-c"]
    assert found(brand="unknown") == []


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"site": "Nowhere"}, "No site"),
        ({"site": "Southgate", "inverter": "inv-a"}, "No inverter at site"),
        ({"brand": "Heliso"}, "No inverter has the module brand"),
        ({"zone": "Af"}, "Known zones: BWh, Cfb"),
        ({"brand": ""}, "No inverter has the module brand"),
        ({"method": "magic"}, "no method 'magic'"),
        ({"worse_than": 0.7}, "A loss is negative"),
        ({"worse_than": "nan"}, "takes a rate"),
    ],
)
def test_a_filter_that_fits_nothing_is_refused(registered, filters, cause):
    with pytest.raises(InputError, match=cause):
        registered.rates(**filters)


def test_a_mistyped_kind_of_event_is_refused(fleet):
    with pytest.raises(InputError, match="outage, step"):
        fleet.events(kind="steps")


def test_events_are_selected_by_the_days_they_overlap_and_by_being_open(registered, url, cli):
    def event(kind, first, last, **more):
        days = {"starts_on": date(2024, 6, first), "ends_on": last and date(2024, 6, last)}
        return Event(kind=kind, **days, size=None, size_unit=None, detail="Planted", **more)

    events = [
        event("step", 2, None, lost_kwh=-30.0),
        event("snow", 5, 10),
        event("outage", 20, None, lost_kwh=1234.5678, is_open=True),
    ]
    books = account("2024-06-01", "2024-06-30")
    store(registered, url, "inv-c", analysis_of(books, events=events))
    registered.exclude(site="Southgate", period=("2024-06-12", "2024-06-13"), reason="Roof")

    def kinds(*options):
        return [row["kind"] for row in cli("events", *options, "--format", "json").json()]

    assert kinds("--to=2024-06-04") == ["step"]
    assert kinds("--from=2024-06-10", "--to=2024-06-12") == ["step", "snow", "excluded"]
    assert kinds("--from=2024-06-14") == ["step", "outage"]
    assert kinds("--open") == ["outage"]
    assert kinds("--open", "--kind=step") == []
    assert "1,235" in cli("events").out
    found = registered.events(period=(None, "2024-06-20"), open=True)
    assert list(found["lost_kwh"]) == [1234.5678]


def test_cohorts_agree_with_the_rates_and_with_the_view(computed):
    expected = computed.rates().groupby("module_brand")["rate_pct_per_year"].median()
    cohorts = computed.cohorts("brand").set_index("module_brand")
    assert cohorts["median_pct_per_year"].to_dict() == pytest.approx(expected.to_dict())
    view = computed.sql(
        "SELECT * FROM by_climate_zone WHERE is_default ORDER BY median_pct_per_year"
    )
    assert computed.cohorts("zone").equals(view)


def test_cohorts_work_by_any_column(computed, sample, tmp_path):
    one = sample.truths[0]
    (tmp_path / "m.csv").write_text(f"site,inverter,roof_type\n{one.site},{one.inverter},Flat\n")
    computed.register(tmp_path / "m.csv")
    by_roof = computed.cohorts("Roof (type)").set_index("roof_type")["inverters"]
    assert by_roof.to_dict() == {"Flat": 1, "unknown": 5}
    assert set(computed.cohorts("site")["site"]) == {truth.site for truth in sample.truths}
    assert computed.cohorts("tracking")["inverters"].sum() == 6
    with pytest.raises(InputError, match=r"no column 'colour'.*roof_type"):
        computed.cohorts("colour")


def test_anonymous_answers_hold_no_name_even_if_disclosed_and_need_no_key(computed, sample, home):
    for field in ("module_brand", "site", "inverter"):
        computed.disclose(field)
    (home / "master.key").unlink()
    with Fleet(anonymous=True) as fleet:
        frames = [fleet.rates(), fleet.monthly(), fleet.events(), fleet.factors(), fleet.status()]
        frames += [fleet.cohorts("brand"), fleet.cohorts("site")]
        assert len(fleet.rates(site=frames[0]["site"][0])) == 2
    text = "".join(frame.to_csv() for frame in frames)
    for truth in sample.truths:
        assert not any(name in text for name in (truth.site, truth.inverter, truth.module_brand))
