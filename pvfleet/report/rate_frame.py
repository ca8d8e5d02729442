"""The DataFrame of rates that `pvfleet.estimate` returns, and `pvfleet.analyze` extends."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import pandas as pd
from pandas.plotting import PlotAccessor

from pvfleet.model.results import Rate
from pvfleet.report.plot import Plot


class _RatePlots(PlotAccessor):
    def __init__(self, frame: "RateFrame") -> None:
        super().__init__(frame)
        self._frame = frame

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Draw the methods' figures, or with any argument, call pandas' own `plot`."""
        frame = self._frame
        if arguments or options or not frame._rates:
            return super().__call__(*arguments, **options)
        methods = set(frame.get("method", frame.index))
        return Plot.of([rate for rate in frame._rates if rate.method in methods])


class RateFrame(pd.DataFrame):
    """A DataFrame of degradation rates, one row per method, whose `plot()` draws their fits."""

    # pandas copies the attributes named here to each frame that it derives from this one.
    _metadata: ClassVar[list[str]] = ["_rates"]
    _rates: Sequence[Rate] = ()

    @classmethod
    def of(cls, frame: pd.DataFrame, rates: Sequence[Rate]) -> Self:
        result = cls(frame)
        result._rates = tuple(rates)
        return result

    @property
    def _constructor(self) -> type[Self]:
        return type(self)

    @property
    def plot(self) -> _RatePlots:
        """Call `plot()` to draw the data and fitted line of each row's method, as a `Plot`.

        The result displays itself in a notebook, and its `save(file)` writes PNG, SVG or PDF.
        Select rows first to draw fewer methods. Raises InputError if no row has a rate.

        With arguments, as `plot.bar()` and the like, or on frames concatenated from several
        results, this is pandas' own `plot`, which needs Matplotlib.
        """
        return _RatePlots(self)


# `help(frame.plot)` shows the docstring of the accessor, not that of the property.
_RatePlots.__doc__ = RateFrame.plot.__doc__
