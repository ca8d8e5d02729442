"""RdTools' standard workflows, run by `rdtools_peer` in RdTools' own environment.

Each line of input is a request as JSON, and each line of output is its answer.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
import pvlib
import rdtools
from rdtools.availability import AvailabilityAnalysis
from rdtools.soiling import NoValidIntervalError

#: Chosen: an inverter is still asleep in less light, so every dawn would count as an outage.
_LEAST_W_M2 = 20
#: Chosen: a quarter of the default, which takes 20 s a plant. Only the median is used.
_SRR_REPS = 250


def year_on_year(frame: pd.DataFrame, system: dict[str, Any]) -> dict[str, float]:
    """The rate with its 95 % interval, under the default filters, and the CPU time that it took."""
    poa_global = plane_irradiance(frame, system)
    started = time.process_time()
    analysis = trend_analysis(frame, poa_global, system)
    analysis.sensor_analysis(analyses=["yoy_degradation"], yoy_kwargs={"confidence_level": 95})
    result = analysis.results["sensor"]["yoy_degradation"]
    return {
        "rate_pct_per_year": result["p50_rd"],
        "ci_low": result["rd_confidence_interval"][0],
        "ci_high": result["rd_confidence_interval"][1],
        "cpu_seconds": time.process_time() - started,
    }


def soiling_ratio(frame: pd.DataFrame, system: dict[str, Any]) -> float:
    """The median of `soiling_srr`, on daily values under the default filters."""
    analysis = trend_analysis(frame, plane_irradiance(frame, system), system)
    analysis.sensor_analysis(analyses=["srr_soiling"], srr_kwargs={"reps": _SRR_REPS})
    return float(analysis.results["sensor"]["srr_soiling"]["p50_sratio"])


def lost_kwh(frame: pd.DataFrame, system: dict[str, Any]) -> float:
    """The loss by `AvailabilityAnalysis`. Its meter is the exact sum of the inverters' power."""
    inverters = frame.filter(like="ac_power_kw").dropna()
    meter_kw = inverters.sum(axis=1)
    poa_global = plane_irradiance(frame, system).fillna(0)
    cell_c = pvlib.temperature.sapm_cell(
        poa_global,
        frame["ambient_temp_c"],
        frame.get("wind_speed_m_s", 0),
        **pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
    )
    if "module_temp_c" in frame:
        cell_c = frame["module_temp_c"]
    dc_kw = pvlib.pvsystem.pvwatts_dc(
        poa_global, cell_c, system["dc_capacity_kw"], system["temp_coefficient_pct"] / 100
    )
    expected_kw = pvlib.inverter.pvwatts(dc_kw, system["ac_capacity_kw"] / 0.96)
    expected_kw = expected_kw.where(poa_global >= _LEAST_W_M2, 0).reindex(inverters.index)
    analysis = AvailabilityAnalysis(
        meter_kw, inverters, meter_kw.cumsum() / 4, expected_kw * inverters.shape[1]
    )
    analysis.run()
    # Not its monthly results: they are infinite if a short outage has no expected energy.
    return float(analysis.outage_info["loss"].sum() + analysis.loss_subsystem.sum() / 4)


def trend_analysis(frame: pd.DataFrame, poa_global: pd.Series, system: dict[str, Any]) -> Any:
    return rdtools.TrendAnalysis(
        frame["ac_power_kw"] * 1000,
        poa_global=poa_global,
        temperature_cell=frame.get("module_temp_c"),
        temperature_ambient=frame.get("ambient_temp_c"),
        windspeed=frame.get("wind_speed_m_s", 0),
        gamma_pdc=system["temp_coefficient_pct"] / 100,
        power_dc_rated=system["dc_capacity_kw"] * 1000,
        temperature_model="open_rack_glass_polymer",
    )


def plane_irradiance(frame: pd.DataFrame, system: dict[str, Any]) -> pd.Series:
    """As measured, or else from horizontal, which RdTools leaves to its user and pvlib."""
    if "poa_w_m2" in frame:
        return frame["poa_w_m2"]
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
    analyses = {"year_on_year": year_on_year, "soiling_ratio": soiling_ratio, "lost_kwh": lost_kwh}
    for line in sys.stdin:
        request = json.loads(line)
        frame = read_frame(request["path"], request["system"]["timezone"])
        # Its bootstrap draws from the global generator.
        np.random.seed(0)  # noqa: NPY002
        try:
            answer = analyses[request["analysis"]](frame, request["system"])
        except (ValueError, NoValidIntervalError) as refusal:
            print(f"RdTools gave no answer: {refusal}", file=sys.stderr)
            answer = None
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
