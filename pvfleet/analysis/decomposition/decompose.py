"""Decompose performance into a steady loss, a season, change points and transient losses."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pvfleet.analysis.decomposition.change_points import ChangePoint, Shape, is_near_recorded
from pvfleet.analysis.decomposition.model_search import best_model, rate_posterior
from pvfleet.analysis.decomposition.observations import (
    Observations,
    daily_observations,
    monthly_observations,
    weekly_observations,
)
from pvfleet.analysis.decomposition.persistent_soiling import allow_for_persistent_soiling
from pvfleet.analysis.decomposition.posterior import Posterior
from pvfleet.analysis.decomposition.regression import HAZE, LEVEL, SEASON, SLOPE, design
from pvfleet.analysis.decomposition.step_dates import Step, date_step, merge_steps, step_at_an_end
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
    level: float
    slope: float
    #: What was taken out of the slope as a trend in haze.
    haze_trend: float
    #: Each change point with its fitted size.
    changes: tuple[tuple[ChangePoint, float], ...]
    #: For each observation: what the season and the haze add.
    season: Floats
    #: The change points that are steps, and partial outages that reach an end of the record.
    steps: tuple[Step, ...] = ()
    transients: tuple[TransientLoss, ...] = ()
    #: Whether the array is so seldom clean that the fit had to assume a usual rate.
    has_persistent_soiling: bool

    @property
    def span_years(self) -> float:
        return float(self.observations.years[-1])

    @property
    def recorded_steps(self) -> list[Step]:
        """The steps on the days of recorded work. They are not among `steps`."""
        return [
            Step(int(np.searchsorted(self.observations.years, change.years)), size)
            for change, size in self.of_shape(Shape.RECORDED_STEP)
        ]

    def index_of(self, day: date) -> int:
        """Find the first observation from this day on."""
        return int(np.searchsorted(self.periods, np.datetime64(day)))

    def is_near_recorded(self, day: np.datetime64) -> bool:
        years = float((day - self.periods[0]) / np.timedelta64(1, "D")) / DAYS_PER_YEAR
        return is_near_recorded(years, (change for change, _ in self.changes))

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


def decompose(
    periods: Days, observations: Observations, suspected: tuple[ChangePoint, ...] = ()
) -> Decomposition:
    """Fit daily or monthly observations, starting the search from the suspected change points.

    Those that are recorded steps stay in the model, whatever their size.
    """
    is_daily = periods.dtype == np.dtype("datetime64[D]")
    fitted, years = observations, observations.years
    if is_daily:
        recorded = [each.years for each in suspected if each.shape is Shape.RECORDED_STEP]
        fitted = allow_for_persistent_soiling(weekly_observations(observations, recorded), recorded)
    model = best_model(fitted, suspected)
    coefficients, columns = model.mean, design(observations, model.changes, model.span_years)
    decomposition = Decomposition(
        periods=periods,
        observations=observations,
        rate=rate_posterior(model),
        level=float(coefficients[LEVEL]),
        slope=float(coefficients[SLOPE]),
        haze_trend=model.haze_trend,
        has_persistent_soiling=fitted.priors != observations.priors,
        changes=tuple(zip(model.changes, coefficients[model.change_terms].tolist(), strict=True)),
        season=coefficients[SEASON] @ columns[SEASON] + coefficients[HAZE] * columns[HAZE],
    )
    if not is_daily:
        steps = [
            Step(int(np.searchsorted(years, change.years)), size)
            for change, size in decomposition.of_shape(Shape.STEP)
        ]
        return replace(decomposition, steps=tuple(steps))

    residuals, steps = observations.values - coefficients @ columns, []
    for change, size in decomposition.of_shape(Shape.STEP):
        residuals += size * change.column(years)
        steps.append(date_step(years, residuals, change.years, size, model))
        residuals[steps[-1].index :] -= size
    transients = []
    for loss in find_transient_losses(residuals):
        is_outage = loss.kind is TransientKind.OUTAGE
        step = step_at_an_end(years, residuals, loss) if is_outage else None
        if step is None:
            transients.append(loss)
        else:
            steps.append(step)
    steps = [step for step in steps if not is_near_recorded(years[step.index], suspected)]
    return replace(decomposition, steps=merge_steps(steps, years), transients=tuple(transients))
