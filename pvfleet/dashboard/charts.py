"""Each kind of chart, as the `params` that Superset stores for it."""

from collections.abc import Callable
from typing import Any

from pvfleet.dashboard.sources import DashboardChart, Dataset

Params = dict[str, Any]

_AXIS_FORMAT = ".3~s"


def params(chart: DashboardChart, dataset: Dataset) -> Params:
    """Return the chart's settings, with Superset's name for its kind as `viz_type`."""
    shared: Params = {"metrics": list(chart.metrics), "adhoc_filters": [], "row_limit": chart.limit}
    if chart.order:
        order = {"expressionType": "SQL", "sqlExpression": chart.order, "label": "Order"}
        shared |= {"timeseries_limit_metric": order, "order_desc": False}
    return shared | _KINDS[chart.kind][0](chart, dataset)


def height(chart: DashboardChart) -> int:
    """Return the chart's height in Superset's units of 8 pixels."""
    return _KINDS[chart.kind][1]


def _number(chart: DashboardChart, dataset: Dataset) -> Params:
    [metric] = chart.metrics
    d3_format = dataset.metrics[metric].d3_format or ""
    return {
        "viz_type": "big_number_total",
        "metric": metric,
        "time_format" if d3_format.startswith("%") else "y_axis_format": d3_format,
        "subtitle": chart.subtitle,
        "header_font_size": 0.6,
        "subtitle_font_size": 0.3,
    }


def _table(chart: DashboardChart, dataset: Dataset) -> Params:
    formats = {name: dataset.metrics[name].d3_format for name in chart.metrics}
    return {
        "viz_type": "table",
        "query_mode": "aggregate",
        "groupby": list(chart.by),
        "column_config": {
            name: {"d3NumberFormat": each, "d3SmallNumberFormat": each, "horizontalAlign": "right"}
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
        "show_legend": axis != "Cause",  # Those bars are their own legend.
        "legendType": "plain",
        "truncateXAxis": False,
    }
    if axis == dataset.date:
        months = dict.fromkeys(("x_axis_time_format", "tooltipTimeFormat"), "%Y-%m")
        return stacked | months | {"time_grain_sqla": "P1M"}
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
        "number_format": ".2~f",
    }


#: For each kind, the function that gives its own settings, and its height.
_KINDS: dict[str, tuple[Callable[[DashboardChart, Dataset], Params], int]] = {
    "number": (_number, 16),
    "table": (_table, 46),
    "credit": (_credit, 22),
    "bars": (_bars, 46),
    "bars_and_line": (_bars_and_line, 46),
    "intervals": (_intervals, 46),
}
