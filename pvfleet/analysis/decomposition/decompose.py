"""Decompose performance into a steady loss, a season, change points and transient losses."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pvfleet.analysis.decomposition import priors
from pvfleet.analysis.decomposition.change_points import ChangePoint, Shape, is_near_recorded
from pvfleet.analysis.decomposition.fitting import WeightedSeries, weigh
from pvfleet.analysis.decomposition.joint_posterior import JointPosterior, joint_posterior
from pvfleet.analysis.decomposition.model_average import ModelAverage
from pvfleet.analysis.decomposition.observations import (
    Observations,
    daily_observations,
    monthly_observations,
    weekly_observations,
)
from pvfleet.analysis.decomposition.posterior import Posterior
from pvfleet.analysis.decomposition.regression import HAZE, LEVEL, SEASON, SKY_TREND, SLOPE, design
from pvfleet.analysis.decomposition.step_dates import (
    PossibleStep,
    Step,
    date_step,
    merge_steps,
    step_at_an_end,
)
from pvfleet.analysis.decomposition.transient_losses import (
    TransientKind,
    TransientLoss,
    find_transient_losses,
)
from pvfleet.analysis.numerics.harmonics import DAYS_PER_YEAR
from pvfleet.analysis.performance.series import PerformanceSeries, require_months
from pvfleet.model.readings import Days
from pvfleet.model.results import Floats


@dataclass(frozen=True, kw_only=True)
class Decomposition:
    """The fitted parts of a record, in log performance. It is small, some 300 kB a decade."""

    #: The days, or months, that have a value, and an observation for each.
    periods: Days
    observations: Observations
    #: The average change per year, assuming that the sensor is right.
    rate: Posterior
    joint: JointPosterior
    level: float
    slope: float
    #: Each change point with its fitted size.
    changes: tuple[tuple[ChangePoint, float], ...]
    #: For each observation: what the season and the haze add.
    season: Floats
    #: The change points that are steps, and partial outages that reach an end of the record.
    steps: tuple[Step, ...] = ()
    transients: tuple[TransientLoss, ...] = ()
    possible_steps: tuple[PossibleStep, ...] = ()

    @property
    def span_years(self) -> float:
        return float(self.observations.years[-1])

    def steps_of(self, shape: Shape) -> list[Step]:
        """List the change points of a step's shape, each at the first observation after it."""
        return [
            Step(int(np.searchsorted(self.observations.years, change.years)), size)
            for change, size in self.of_shape(shape)
        ]

    def is_probable(self, number: int) -> bool:
        """Whether most models agree on this one of `steps`. One at an end needs no model."""
        found = [step.probability for step in self.possible_steps if step.dated == number]
        return not found or sum(found) >= priors.PROBABLE_STEP

    def index_of(self, day: date) -> int:
        """Find the first observation from this day on."""
        return int(np.searchsorted(self.periods, np.datetime64(day)))

    def is_near_recorded(self, day: np.datetime64) -> bool:
        years = float((day - self.periods[0]) / np.timedelta64(1, "D")) / DAYS_PER_YEAR
        return is_near_recorded(years, self.observations.recorded)

    def trend(self, years: Floats) -> Floats:
        """Evaluate the steady loss with every change point, at these years from the start."""
        changed = sum(size * change.column(years) for change, size in self.changes)
        return np.asarray(self.level + self.slope * years + changed)

    def of_shape(self, shape: Shape) -> list[tuple[ChangePoint, float]]:
        """List the change points of one shape with their sizes, the earliest first."""
        found = [(change, size) for change, size in self.changes if change.shape is shape]
        return sorted(found, key=lambda each: each[0].years)


def decompose_series(series: PerformanceSeries) -> Decomposition:
    """Decompose a PR series' positive values. Raises `InsufficientDataError` if they are few."""
    known = series.values > 0
    periods = series.periods[known]
    require_months(periods)
    observe = monthly_observations if series.per_year == 12 else daily_observations
    return decompose(periods, observe(periods, series.values[known]))


def decompose(periods: Days, observations: Observations) -> Decomposition:
    """Fit daily or monthly observations.

    The rate is an average over all models. The parts are those of the most probable one.
    """
    is_daily = periods.dtype == np.dtype("datetime64[D]")
    series = weigh(weekly_observations(observations) if is_daily else observations)
    average = series.fit()
    coefficients, columns = average.best.coefficients, design(observations)
    recorded = zip(observations.recorded, coefficients[SEASON.stop :].tolist(), strict=True)
    found = zip(average.changes, average.best.sizes.tolist(), strict=True)
    decomposition = Decomposition(
        periods=periods,
        observations=observations,
        rate=average.rate,
        joint=joint_posterior(average),
        level=float(coefficients[LEVEL]),
        slope=float(coefficients[SLOPE] + coefficients[SKY_TREND]),
        changes=(*recorded, *((change, size) for change, size in found if size)),
        season=coefficients[SEASON] @ columns[SEASON] + coefficients[HAZE] * columns[HAZE],
    )
    if is_daily:
        steps, transients = _dated(decomposition, series)
    else:
        steps, transients = tuple(decomposition.steps_of(Shape.STEP)), ()
    fitted_years = [change.years for change, _ in decomposition.of_shape(Shape.STEP)]
    possible = _possible_steps(average, fitted_years, observations.years[[s.index for s in steps]])
    return replace(decomposition, steps=steps, transients=transients, possible_steps=possible)


def _dated(
    decomposition: Decomposition, series: WeightedSeries
) -> tuple[tuple[Step, ...], tuple[TransientLoss, ...]]:
    """Find the days of the steps and of the transient losses."""
    observations, steps, transients = decomposition.observations, [], []
    years = observations.years
    residuals = observations.values - decomposition.season - decomposition.trend(years)
    for change, size in decomposition.of_shape(Shape.STEP):
        residuals += size * change.column(years)
        steps.append(date_step(years, residuals, change.years, size, series))
        residuals[steps[-1].index :] -= size
    for loss in find_transient_losses(years, residuals):
        is_outage = loss.kind is TransientKind.OUTAGE
        step = step_at_an_end(years, residuals, loss) if is_outage else None
        if step is None:
            transients.append(loss)
        else:
            steps.append(step)
    steps = [s for s in steps if not is_near_recorded(years[s.index], observations.recorded)]
    return merge_steps(steps, years), tuple(transients)


def _possible_steps(
    average: ModelAverage, fitted_years: list[float], dated_years: Floats
) -> tuple[PossibleStep, ...]:
    found = []
    for change, probability, size in zip(
        average.changes, average.probabilities.tolist(), average.mean.sizes.tolist(), strict=True
    ):
        if change.shape is Shape.STEP and probability > priors.NEGLIGIBLE_STEP:
            apart = np.abs(dated_years - change.years)
            is_dated = change.years in fitted_years or (apart < priors.SAME_STEP_YEARS).any()
            dated = int(apart.argmin()) if is_dated and len(apart) else None
            found.append(PossibleStep(change.years, min(probability, 1), size / probability, dated))
    return tuple(found)
