import pandas as pd
import pytest

from pvfleet.ingest.readings.dataframe import readings_from_frame
from pvfleet.system import System
from tests.ingest.plant import BERLIN, as_frame, assert_same, power


@pytest.mark.parametrize(
    "dtype",
    [
        pd.SparseDtype(float),
        pd.SparseDtype(float, 0.0),
        pd.SparseDtype(object),
        "category",
        "float16",
        "longdouble",
        "Float64",
        "double[pyarrow]",
    ],
    ids=str,
)
def test_a_column_of_any_numeric_type_is_read(dtype):
    expected = (power() * 8).round() / 8
    readings = readings_from_frame(expected.astype(dtype), System(**BERLIN)).readings
    assert_same(as_frame(readings), expected)
