import math
import subprocess
import sys

import pytest

from pvfleet.analysis.settings import AnalysisSettings
from pvfleet.errors import InputError


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("outage_irradiance_w_m2", 10),
        ("outage_irradiance_w_m2", math.nan),
        ("outage_irradiance_w_m2", "200"),
        ("min_usable_days", 2.5),
        ("min_usable_days", True),
    ],
)
def test_a_setting_out_of_its_range_or_type_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name} is .* from"):
        AnalysisSettings(**{name: value})


def test_settings_and_method_names_load_without_the_scientific_stack():
    assert "numpy" not in modules_after(
        "import pvfleet.analysis.settings, pvfleet.analysis.methods"
    )


def test_a_recompute_loads_none_of_the_slow_libraries():
    loaded = modules_after(
        "from pvfleet.analysis import factors, methods, site\n"
        "[method.load() for method in methods.METHODS.values()]"
    )
    assert "numpy" in loaded
    assert not loaded & {"pandas", "pvlib", "statsmodels", "scipy.stats"}


def modules_after(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
