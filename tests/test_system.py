import math

import pytest

from pvfleet.errors import InputError
from pvfleet.system import System, Tracking


@pytest.mark.parametrize(
    ("metadata", "named"),
    [
        ({"latitude": 91.0, "longitude": 0.0}, "latitude is 91"),
        ({"latitude": 40.0}, "both latitude and longitude"),
        ({"dc_capacity_kw": 0.0}, "dc_capacity_kw"),
        ({"tilt": math.nan}, "tilt"),
        ({"temp_coefficient_pct": 0.4}, "temp_coefficient_pct"),
        ({"tracking": "sideways"}, "single_axis"),
        ({"timezone": "Mars/Olympus"}, "IANA"),
        ({"timezone": ""}, "IANA"),
    ],
)
def test_impossible_metadata_is_refused_by_name(metadata, named):
    with pytest.raises(InputError, match=named):
        System(**metadata)


def test_tracking_may_be_given_as_text():
    assert System(tracking="dual_axis").tracking is Tracking.DUAL_AXIS
