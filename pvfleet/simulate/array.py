"""Model an array's irradiance, module temperature and AC power from the true weather.

The physics is richer than the analysis assumes, on purpose. It has sky diffuse irradiance (Perez et
al. 1990), reflection (Martin and Ruiz 2001), module temperature (Faiman 2008), the PVWatts inverter
(Dobos 2014), and spectral and low-light losses. No metadata states their parameters.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from pvlib import iam, inverter, irradiance, temperature, tracking

from pvfleet.simulate.weather import Floats, TrueWeather, red_noise
from pvfleet.system import System, Tracking

#: In %/°C, typical of crystalline silicon. Each array gets a random offset from it.
_TYPICAL_TEMP_COEFFICIENT_PCT = -0.4
#: Published: the defaults of the PVWatts inverter.
_NOMINAL_EFFICIENCY, _REFERENCE_EFFICIENCY = 0.96, 0.9637


@dataclass(frozen=True)
class ModuleConditions:
    """Irradiance (W/m²) and temperature of a site's modules, for each daylight slot."""

    #: Plane-of-array irradiance, as a pyranometer measures it.
    poa_global: Floats
    #: The two parts of the effective irradiance, after reflection and spectral effects.
    direct: Floats
    diffuse: Floats
    temp_module_c: Floats


@dataclass(frozen=True)
class ArrayResponse:
    """What sets one array apart from another of the same capacity."""

    temp_coefficient_pct: float
    #: The relative efficiency that is lost when the irradiance falls by a factor of e.
    low_light_slope: float
    wiring_and_mismatch: float
    #: A factor near 1 for each daylight slot.
    noise: Floats


def module_conditions(weather: TrueWeather, system: System, rng: Generator) -> ModuleConditions:
    """Transpose the irradiance to the plane of the array, and model the module temperature."""
    sun = weather.sun
    tilt, azimuth = _orientation(weather, system)
    aoi = irradiance.aoi(tilt, azimuth, sun.zenith, sun.azimuth)
    beam = weather.dni * np.maximum(np.cos(np.radians(aoi)), 0)
    sky = irradiance.perez(
        tilt, azimuth, weather.dhi, weather.dni, sun.dni_extra, sun.zenith, sun.azimuth, sun.airmass
    )
    diffuse = sky + irradiance.get_ground_diffuse(tilt, weather.ghi, rng.uniform(0.12, 0.28))
    poa_global = beam + diffuse

    # Water vapour, cloud and airmass shift the spectrum, which affects cells but not a pyranometer.
    count = len(weather.days)
    vapour = 0.005 * red_noise(count, 3, rng) + 0.003 * red_noise(count, 120, rng)
    spectrum = 1 + (vapour + rng.uniform(0, 0.012) * weather.summer)[sun.day]
    spectrum += rng.uniform(0, 0.025) * weather.cloud
    spectrum += rng.uniform(-0.004, 0.006) * (np.minimum(sun.airmass, 6) - 1.5)

    # The mounting: 0 is on a roof, with little cooling by wind, and 1 is an open rack.
    openness = rng.random()
    air_c, wind_m_s = weather.temp_air_c[sun.is_up], weather.wind_speed_m_s[sun.is_up]
    u0, u1 = 19 + 8 * openness, 2 + 5 * openness
    temp_module_c = temperature.faiman(poa_global, air_c, wind_m_s, u0=u0, u1=u1)
    direct = beam * iam.martin_ruiz(aoi, a_r=rng.uniform(0.14, 0.2))
    return ModuleConditions(poa_global, direct * spectrum, 0.95 * diffuse * spectrum, temp_module_c)


def loss_when_stalled(
    weather: TrueWeather, tracking_modules: ModuleConditions, system: System, rng: Generator
) -> Floats:
    """Return the share of its irradiance that a tracker row loses if it stands nearly level."""
    angle = rng.uniform(-15, 15)
    row = replace(
        system, tracking=Tracking.FIXED, tilt=abs(angle), azimuth=270 if angle > 0 else 90
    )
    stalled_w_m2 = module_conditions(weather, row, rng).poa_global
    return 1 - stalled_w_m2 / np.maximum(tracking_modules.poa_global, 1e-9)


def draw_response(slots: int, rng: Generator) -> ArrayResponse:
    """Draw how one array turns light into power, in a record of this many daylight slots."""
    return ArrayResponse(
        temp_coefficient_pct=_TYPICAL_TEMP_COEFFICIENT_PCT + rng.normal(0, 0.04),
        low_light_slope=rng.uniform(0.005, 0.04),
        wiring_and_mismatch=rng.uniform(0.93, 0.99),
        noise=1 + 0.002 * rng.standard_normal(slots),
    )


def ac_power_kw(
    effective_w_m2: Floats,
    module_c: Floats,
    derate: Floats,
    system: System,
    response: ArrayResponse,
    *,
    clips: bool = True,
) -> Floats:
    """Model the inverter's output. `derate` is the array's output as a share of a new array's."""
    assert system.dc_capacity_kw is not None
    assert system.ac_capacity_kw is not None
    suns = effective_w_m2 / 1000
    temp_factor = 1 + response.temp_coefficient_pct / 100 * (module_c + 3 * suns - 25)
    low_light = 1 + response.low_light_slope * np.log(np.maximum(suns, 0.01))
    rated_kw = system.dc_capacity_kw * response.wiring_and_mismatch
    dc_kw = rated_kw * suns * temp_factor * low_light * derate
    # PVWatts' limit follows the nominal efficiency, and its curve only the ratio of the two. So
    # raising both alike puts the limit out of reach, and keeps the curve.
    headroom = 1 if clips else 100
    ac_kw = inverter.pvwatts(
        dc_kw,
        system.ac_capacity_kw / _NOMINAL_EFFICIENCY,
        headroom * _NOMINAL_EFFICIENCY,
        headroom * _REFERENCE_EFFICIENCY,
    )
    return np.asarray(ac_kw * response.noise)


def _orientation(weather: TrueWeather, system: System) -> tuple[Floats | float, Floats | float]:
    """Return the modules' tilt and azimuth in degrees, for each daylight slot if they track."""
    assert system.tilt is not None
    assert system.azimuth is not None
    sun = weather.sun
    if system.tracking is Tracking.FIXED:
        return system.tilt, system.azimuth
    if system.tracking is Tracking.DUAL_AXIS:
        return sun.zenith, sun.azimuth
    tracker = tracking.singleaxis(
        sun.zenith, sun.azimuth, system.tilt, system.azimuth, max_angle=55, gcr=0.35
    )
    return tracker["surface_tilt"], tracker["surface_azimuth"]
