"""Every prior and tuned constant of the rate's fit. Sizes are in log performance: 0.01 is 1 %.

"Tuned" means on the tuning records and seeds that docs/accuracy.md lists. The rest are chosen.
"""

from dataclasses import dataclass

# The steady part

#: The standard deviation of each harmonic of the season. Six are enough to follow winter shade.
HARMONIC_SDS = (0.1, 0.04, 0.02, 0.01, 0.01, 0.01)
#: In effect a flat prior, for the level and the rate.
FLAT_SD = 10.0
#: In effect a slope that is fixed at zero.
NO_SLOPE_SD = 1e-6
#: Physics puts the haze's coefficient near 1, but a real sky may differ.
HAZE_SD = 1.0

# Change points

#: Tuned: a string is lost, or an inverter or sensor replaced, about once in thirty years.
STEPS_PER_YEAR = 0.035
#: Most steps are of about this size. The prior widens for larger ones, as heavy tails would.
STEP_SD = 0.08
#: Wide: a repair can bring back half an array, and a stated capacity can be off.
RECORDED_STEP_SD = 0.3
#: Where totals give way to readings. On one real roof the counter and the power differ by 2 %.
JOIN_SD = 0.02
#: As the loss that repeated rises bring back grows over this range, per year, the log of a step's
#: prior odds changes over the second: such rises are rains.
RARE_RAIN_RECOVERY, RARE_RAIN_LOG_ODDS = (0.005, 0.02), (0.0, -100.0)
#: The share of records that start with a quick loss, its size, and its possible lengths in years.
INITIAL_LOSS_SHARE, INITIAL_LOSS_SD, INITIAL_LOSS_YEARS = 0.06, 0.03, (0.25, 0.5, 1.0)
#: The share of records whose slope changes, and the size of that change per year.
SLOPE_CHANGE_SHARE, SLOPE_CHANGE_SD = 0.03, 0.015
#: A rate over less time than this cannot be told from the seasons and the weather.
MIN_SEGMENT_YEARS = 1.5

# Correlated noise

#: The time constants of its two parts: dust, damp or haze, and whatever makes years differ.
SHORT_MEMORY_YEARS, LONG_MEMORY_YEARS = 0.065, 1.0
#: The possible standard deviations of each, from a fine sensor's to a poor satellite's.
SHORT_SDS = (0.0015, 0.004, 0.01, 0.025)
LONG_SDS = (0.0006, 0.002, 0.005, 0.012, 0.03)
#: Tuned: the mean and spread of the log of the long part's size over the short part's.
LONG_OVER_SHORT = (-1.0, 1.0)
#: Pairs of sizes that lie more spreads than this from that mean are left out, for speed.
LONG_OVER_SHORT_LIMIT = 2.5
#: The size of both parts while the weights are being found.
TRIAL_SD = 0.008

# The sensor and the sky

#: The share of sensors that drift enough to matter, and the standard deviation of that per year.
DRIFT_SHARE, DRIFT_SD = 0.1, 0.008
#: How far a sensor's step in its index may be from that in performance: as a share, and at least.
MIRROR_RELATIVE_SD, MIRROR_SD = 0.12, 0.002
#: The odds that a step is the sensor's: with no peer, if the peers stayed level, and if they
#: stepped too. The last is not proof, since a whole site can be washed or derated.
ALONE_ODDS, OWN_ODDS, SHARED_ODDS = 0.4, 0.002, 10.0
#: The odds that the sensor was swapped during recorded work.
SWAP_ODDS = 0.05
#: Per year. Water vapour and high cloud escape the haze correction, and change by 1 % a decade.
SKY_TREND_SD = 0.001
#: Per year. Clouds included, the sunshine of Europe and China has changed by 3 % a decade.
SUNSHINE_TREND_SD = 0.003
#: Growing trees and a tilting sensor look like haze too, so a trend in haze is this uncertain.
HAZE_TREND_RELATIVE_SD = 0.3

#: Per year: as the rate's standard deviation grows over this range, power alone gets a say.
DOUBTFUL_SD = (0.0015, 0.0025)
#: Tuned: that say grows from none to all over this range of the two standard deviations' ratio.
WITNESS_RATIOS = (0.9, 1.7)
#: Tuned: the correlation between the errors of two rates that rest on the same power.
SHARED_ERROR = 0.2

# What the screening leaves

#: Per year: the size of a trend by sun position that is as likely noise as a fault.
SUN_POSITION_NOISE = 0.002
#: The share of such a fault that the reference hours may have too.
SUN_POSITION_RELATIVE_SD = 0.25
#: What a ceiling may take unseen from the days that are kept, where nearly all others meet it.
UNSEEN_CEILING_SD = 0.015
#: Per year, if every day met a ceiling. It falls with the square of their share.
ALWAYS_CURTAILED_SD = 0.01

# Weights

#: Per year: the range of the slope that the first weights assume. Beyond it lies a step.
FIRST_SLOPES = (-0.03, 0.01)
#: Values above this running quantile, as from snow on the sensor, do not raise the upper envelope.
ENVELOPE_QUANTILE = 0.9
#: The envelope follows the peaks of the noise, so only what lies further below it is a loss: by
#: this fixed amount for the correlated noise, plus this many standard deviations of the rest.
ENVELOPE_SLACK, ENVELOPE_SLACK_SDS = 0.007, 2.0
#: As the median week's loss grows over this range, the envelope's window doubles.
SELDOM_CLEAN_LOSS = (0.005, 0.015)
#: A loss biases many weeks in a row, so it counts as noise of this many times its size.
SD_PER_LOSS = 3.0
#: An observation that is further than this from its neighbours' median is an outlier.
OUTLIER_SDS = 2.0
#: The share of the median added standard deviation that goes into the long-memory noise.
LONG_SHARE_OF_INFLATION = 0.25

# The search

#: Tuned: how many models of each size are extended under each noise scale. More change nothing.
BEAM_WIDTH = 6
#: Tuned: how often the weights are found anew, from a fit with the last ones.
TRIALS = 2
#: The search ends when models of one size have less than this share of the probability so far.
NEGLIGIBLE_SHARE = 0.02
MAX_CHANGES = 16
#: Tuned: of the weeks in so many years, the likeliest stands for all as the time of a step.
STEP_BLOCK_YEARS = 1 / 6
#: The size and memory of the noise under which that week is chosen.
SCAN_SD, SCAN_MEMORY_YEARS = 0.02, 1.0
#: Models that put a step up to this far apart mean the same one.
SAME_STEP_YEARS = 0.25
#: The probabilities from which a step is looked for in the clear-sky index, and is reported.
NEGLIGIBLE_STEP, PROBABLE_STEP = 0.01, 0.8


@dataclass(frozen=True)
class SeriesPriors:
    """The priors that depend on what a series measures."""

    #: The longest dip that counts as a transient loss.
    transient_years: float
    #: Per year: the size of a trend that the reference may miss, and that is not the array's.
    sky_trend_sd: float
    #: The slope's prior, as a mixture of normals around zero: each one's share and size per year.
    slopes: tuple[tuple[float, float], ...] = ((1.0, FLAT_SD),)


#: Power over measured irradiance. A dry season's soiling fits within a year.
AGAINST_SENSOR = SeriesPriors(transient_years=1.0, sky_trend_sd=NO_SLOPE_SD)
#: Power over modelled irradiance.
AGAINST_CLEAR_SKY = SeriesPriors(transient_years=1.0, sky_trend_sd=SKY_TREND_SD)
#: Power over a weather service's irradiance, which misses most changes of haze too.
AGAINST_FETCHED = SeriesPriors(transient_years=1.0, sky_trend_sd=SKY_TREND_SD)
#: Monthly energy, with nothing known of its weather.
WITHOUT_WEATHER = SeriesPriors(transient_years=1.0, sky_trend_sd=SUNSHINE_TREND_SD)
#: Measured over modelled irradiance. Smoke passes in weeks, but a dull year must keep its weight.
CLEAR_SKY_INDEX = SeriesPriors(
    transient_years=0.25,
    sky_trend_sd=SKY_TREND_SD,
    slopes=((1 - DRIFT_SHARE, NO_SLOPE_SD), (DRIFT_SHARE, DRIFT_SD)),
)
