"""Each kind of chart, as the `params` that Superset stores for it."""

from collections.abc import Callable
from typing import Any

from pvfleet.dashboard.sources import DashboardChart, Dataset

Params = dict[str, Any]

_AXIS_FORMAT = "~s"


def params(chart: DashboardChart, dataset: Dataset) -> Params:
    """Return the chart's settings, with Superset's name for its kind as `viz_type`."""
    shared = {
        "metrics": list(chart.metrics),
        "adhoc_filters": [],
        "row_limit": chart.limit,
        "timeseries_limit_metric": chart.highest_first or chart.lowest_first,
        "order_desc": not chart.lowest_first,
    }
    return shared | _KINDS[chart.kind][0](chart, dataset)


def height(chart: DashboardChart) -> int:
    """Return the chart's height in Superset's units of 8 pixels."""
    return _KINDS[chart.kind][1]


def _number(chart: DashboardChart, dataset: Dataset) -> Params:
    [metric] = chart.metrics
    return {
        "viz_type": "big_number_total",
        "metric": metric,
        "y_axis_format": dataset.metrics[metric].number_format,
        "subtitle": chart.subtitle,
        "header_font_size": 0.5,
        "subtitle_font_size": 0.2,
    }


def _table(chart: DashboardChart, dataset: Dataset) -> Params:
    formats = {name: dataset.metrics[name].number_format for name in chart.metrics}
    return {
        "viz_type": "table",
        "query_mode": "aggregate",
        "groupby": list(chart.by),
        "column_config": {
            name: {"d3NumberFormat": each, "d3SmallNumberFormat": each}
            if each
            else {"horizontalAlign": "left"}
            for name, each in formats.items()
        },
        "show_cell_bars": False,
        # By default a table renders any text that looks like HTML, a site's name included.
        "allow_render_html": False,
    }


def _credit(chart: DashboardChart, dataset: Dataset) -> Params:
    return _table(chart, dataset) | {"allow_render_html": True}


def _bars(chart: DashboardChart, dataset: Dataset) -> Params:
    """Stack the metrics: upright over dates, and else lying, with the longest on top."""
    [axis] = chart.by
    stacked = {
        "viz_type": "echarts_timeseries_bar",
        "x_axis": axis,
        "groupby": [],
        "stack": "Stack",
        "y_axis_format": _AXIS_FORMAT,
        "rich_tooltip": True,
        "showTooltipTotal": True,
        "showTooltipPercentage": False,
        "show_legend": axis != "Cause",
        "legendType": "plain",
        "truncateXAxis": False,
    }
    if axis == dataset.date:
        return stacked | {"time_grain_sqla": "P1M", "tooltipTimeFormat": "%Y-%m"}
    return stacked | {
        "orientation": "horizontal",
        "xAxisForceCategorical": True,
        "x_axis_sort": "sum",
        "x_axis_sort_asc": True,
    }


def _bars_and_line(chart: DashboardChart, dataset: Dataset) -> Params:
    """Draw the last metric as a line over the others' stacked bars."""
    *bars, line = chart.metrics
    return {
        "viz_type": "mixed_timeseries",
        "x_axis": chart.by[0],
        "time_grain_sqla": "P1D",
        "metrics": bars,
        "seriesType": "bar",
        "stack": True,
        "metrics_b": [line],
        "seriesTypeB": "line",
        "adhoc_filters_b": [],
        "y_axis_format": _AXIS_FORMAT,
        "x_axis_time_format": "%d %b",
        "tooltipTimeFormat": "%Y-%m-%d",
        "rich_tooltip": True,
        "showTooltipTotal": False,
        "showTooltipPercentage": False,
        "show_legend": True,
    }


def _intervals(chart: DashboardChart, dataset: Dataset) -> Params:
    """Draw error bars as a box plot of the points in the second column of `by`."""
    cohort, point = chart.by
    return {
        "viz_type": "box_plot",
        "groupby": [cohort],
        "columns": [point],
        "whiskerOptions": "Min/max (no outliers)",
        "number_format": ".1f",
    }


#: For each kind, the function that gives its own settings, and its height.
_KINDS: dict[str, tuple[Callable[[DashboardChart, Dataset], Params], int]] = {
    "number": (_number, 17),
    "table": (_table, 50),
    "credit": (_credit, 17),
    "bars": (_bars, 50),
    "bars_and_line": (_bars_and_line, 50),
    "intervals": (_intervals, 40),
}
