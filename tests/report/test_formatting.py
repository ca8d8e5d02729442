import pytest

from pvfleet.report.formatting import describe_rate, large_energy, signed, with_code, zone_title
from tests.report.samples import rate


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (-0.8, "loses 0.80 % of its initial output each year"),
        (-0.8, "very likely between 0.50 and 1.10 %"),
        (-0.2, "cannot tell a loss from no change"),
        (0.2, "between a loss of 0.10 % and a gain of 0.50 %"),
        (0.9, "appears to gain 0.90 %"),
    ],
)
def test_the_sentence_claims_no_more_than_the_interval_allows(value, expected):
    assert expected in describe_rate(rate(value, margin=0.3))


def test_what_rounds_to_zero_has_no_sign():
    assert [signed(v) for v in (-0.004, -0.5, 0.5, None)] == ["0.00", "−0.50", "+0.50", "–"]


def test_a_zone_is_named_only_if_it_is_a_known_code():
    named = [zone_title(zone) for zone in ("BWh", "Csb", "unknown", "Aspen")]
    assert named == ["BWh hot desert", "Csb Mediterranean", "unknown", "Aspen"]


@pytest.mark.parametrize(
    ("kwh", "text"),
    [(2.44, "2.4 kWh"), (9_999, "9,999 kWh"), (12_440, "12.4 MWh"), (-3.2e8, "−320 GWh")],
)
def test_an_energy_has_at_most_four_digits(kwh, text):
    assert large_energy(kwh) == text


def test_a_command_is_set_as_code_and_markup_stays_text():
    assert with_code("Run `a <b>` & see") == "Run <code>a &lt;b&gt;</code> &amp; see"
