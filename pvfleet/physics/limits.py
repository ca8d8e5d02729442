"""The limits of what sensors and inverters can read, for ingest and analysis alike."""

from typing import NamedTuple

from pvfleet.model.channels import Channel

#: The performance ratio of working plants lies between these over a year, whatever their climate.
PLAUSIBLE_PR_PCT = (60.0, 105.0)
#: Below this it is night, or too dim for sensors and inverters to be linear. As in the CWRU study.
LIT_W_M2 = 50.0


class WeatherLimits(NamedTuple):
    """Two ranges of one channel, each as its least and greatest value in the stored unit."""

    #: Anything outside is a sensor's fault or an error code, and is not stored.
    possible: tuple[float, float]
    #: Anything outside is stored, but masked in the analysis.
    plausible: tuple[float, float]


#: Physical, with a margin. Cloud edges reach about 1800 W/m², and sensors read below 0 at night.
_IRRADIANCE = WeatherLimits(possible=(-100, 2500), plausible=(-LIT_W_M2, 2000))
WEATHER_LIMITS = {
    Channel.GHI: _IRRADIANCE,
    Channel.POA: _IRRADIANCE,
    Channel.AMBIENT_TEMP: WeatherLimits(possible=(-70, 70), plausible=(-50, 60)),
    Channel.MODULE_TEMP: WeatherLimits(possible=(-70, 120), plausible=(-50, 110)),
    Channel.WIND_SPEED: WeatherLimits(possible=(-1, 110), plausible=(0, 60)),
}
#: Physical: air and modules hardly ever pass these, so a column that often does is in °F.
HOTTEST_C = {Channel.AMBIENT_TEMP: 56, Channel.MODULE_TEMP: 92}
#: Physical: no weather reaches this in any unit, so it marks error codes before units are known.
IMPOSSIBLE_IN_ANY_UNIT = 5000

#: AC power over capacity. Physical, with a margin: an idle inverter's draw, and a cloud edge.
LEAST_POWER_SHARE, GREATEST_POWER_SHARE = -0.05, 1.5
