from datetime import UTC, datetime

import numpy as np
import pytest

from pvfleet.model.channels import Channel
from pvfleet.simulate.showcase import showcase


@pytest.mark.parametrize("now", ["2028-03-01T00:30", "2031-07-15T23:00"])
def test_on_any_date_the_records_end_yesterday_and_nothing_lies_ahead(now):
    sites = list(showcase(8, datetime.fromisoformat(now).replace(tzinfo=UTC)))
    assert [len(site.inverters) for site in sites] == [4, 1, 2, 1]
    for site in sites:
        readings = site.inverters[0].readings
        last = readings.slot_starts()[readings.channels[Channel.AC_POWER] >= 0][-1]
        assert last < np.datetime64(now)
        assert abs(last - np.datetime64(now, "D")) <= np.timedelta64(12, "h")
