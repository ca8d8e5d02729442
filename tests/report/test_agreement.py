import numpy as np
import pytest

from pvfleet.report.agreement import agreements


def test_methods_are_compared_on_the_inverters_that_both_rate():
    (yoy,) = agreements(
        {
            "robust": np.array([-0.5, -1.0, np.nan, -0.2]),
            "yoy": np.array([-0.6, -2.0, -9.0, np.nan]),
            "mbym": np.full(4, np.nan),
        }
    )
    assert (yoy.method, yoy.inverters, yoy.close_share) == ("yoy", 2, 0.5)
    assert yoy.median_pct_per_year == pytest.approx(-1.3)
    assert yoy.differences[1] == pytest.approx(-0.55)
