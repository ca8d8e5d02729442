"""RdTools' standard sensor workflow, run by `rdtools_peer` in RdTools' own environment.

Each line of input is a request as JSON, and each line of output is its answer.
"""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pvlib
import rdtools


def year_on_year(frame: pd.DataFrame, system: dict[str, Any]) -> dict[str, float]:
    """The rate with its 95 % interval, under the default filters, and the CPU time that it took."""
    poa_global = frame["poa_w_m2"] if "poa_w_m2" in frame else transposed(frame, system)
    started = time.process_time()
    analysis = rdtools.TrendAnalysis(
        frame["ac_power_kw"] * 1000,
        poa_global=poa_global,
        temperature_cell=frame.get("module_temp_c"),
        temperature_ambient=frame.get("ambient_temp_c"),
        windspeed=frame.get("wind_speed_m_s", 0),
        gamma_pdc=system["temp_coefficient_pct"] / 100,
        power_dc_rated=system["dc_capacity_kw"] * 1000,
        temperature_model="open_rack_glass_polymer",
    )
    analysis.sensor_analysis(analyses=["yoy_degradation"], yoy_kwargs={"confidence_level": 95})
    result = analysis.results["sensor"]["yoy_degradation"]
    return {
        "rate_pct_per_year": result["p50_rd"],
        "ci_low": result["rd_confidence_interval"][0],
        "ci_high": result["rd_confidence_interval"][1],
        "cpu_seconds": time.process_time() - started,
    }


def transposed(frame: pd.DataFrame, system: dict[str, Any]) -> pd.Series:
    """Plane-of-array irradiance from horizontal, which RdTools leaves to its user and pvlib."""
    middles = pd.DatetimeIndex(frame.index) - pd.Timedelta(minutes=7.5)
    sun = pvlib.solarposition.ephemeris(middles, system["latitude"], system["longitude"])
    zenith, azimuth = sun["apparent_zenith"], sun["azimuth"]
    tilt, facing = system["tilt"], system["azimuth"]
    if system["tracking"] == "single_axis":
        turned = pvlib.tracking.singleaxis(zenith, azimuth, tilt, facing, max_angle=60)
        tilt, facing = turned["surface_tilt"], turned["surface_azimuth"]
    ghi = frame["ghi_w_m2"].set_axis(middles)
    parts = pvlib.irradiance.erbs(ghi, zenith, middles)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        facing,
        zenith,
        azimuth,
        parts["dni"],
        ghi,
        parts["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(middles),
        model="haydavies",
    )
    return pd.Series(plane["poa_global"].to_numpy(), frame.index)


def read_frame(path: str, timezone: str) -> pd.DataFrame:
    """Readings labelled at the interval's end, as RdTools expects, in local time."""
    with np.load(path) as arrays:
        columns = dict(arrays)
    first_end = pd.Timestamp(columns.pop("first_end").item(), tz="UTC")
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(
        pd.date_range(first_end, periods=len(frame), freq="15min").tz_convert(timezone)
    )


def main() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        request = json.loads(line)
        frame = read_frame(request["path"], request["system"]["timezone"])
        # Its bootstrap draws from the global generator.
        np.random.seed(0)  # noqa: NPY002
        try:
            answer = year_on_year(frame, request["system"])
        except ValueError as refusal:
            print(f"RdTools gave no rate: {refusal}", file=sys.stderr)
            answer = None
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
