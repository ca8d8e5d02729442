"""The dashboard's tree of tabs, rows and charts, and its filters, as Superset stores them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pvfleet.dashboard import charts
from pvfleet.dashboard.sources import Dashboard

Node = dict[str, Any]
#: Gives the UUID of an asset from its folder, such as "charts", and its key.
Identify = Callable[[str, str], str]

_GRID_COLUMNS = 12
_NOTE_HEIGHT = 10


def position(dashboard: Dashboard, identify: Identify) -> dict[str, Any]:
    """Return every component by its id. Each lists its children and all of its ancestors."""

    def chart_row(keys: Sequence[str]) -> Node:
        return _row(keys[0], [chart(key, _GRID_COLUMNS // len(keys)) for key in keys])

    def chart(key: str, width: int) -> Node:
        shown = dashboard.charts[key]
        # The import replaces each `chartId`, by way of the UUID. They only have to differ.
        ids = {"chartId": list(dashboard.charts).index(key) + 1, "uuid": identify("charts", key)}
        size = {"width": width, "height": charts.height(shown)}
        return _node("CHART", key, [], sliceName=shown.title, **ids, **size)

    tabs = []
    for tab in dashboard.tabs:
        rows = [chart_row(keys) for keys in tab.rows]
        if tab.note:
            size = {"width": _GRID_COLUMNS, "height": _NOTE_HEIGHT}
            rows.append(_row(tab.title, [_node("MARKDOWN", tab.title, [], code=tab.note, **size)]))
        tabs.append(_node("TAB", tab.title, rows, text=tab.title))
    grid = _node("GRID", "ID", [_node("TABS", "all", tabs), chart_row(dashboard.footer)])
    nodes = [*_flattened(_node("ROOT", "ID", [grid]), [])]
    nodes.append(_node("HEADER", "ID", [], text=dashboard.title))
    return {"DASHBOARD_VERSION_KEY": "v2"} | {node["id"]: node for node in nodes}


def metadata(dashboard: Dashboard, identify: Identify) -> dict[str, Any]:
    """Return the dashboard's filters and colours."""
    scopes = {"ROOT_ID": dashboard.filters}
    scopes |= {f"TAB_{tab.title}": tab.filters for tab in dashboard.tabs}
    filters = [
        {
            "id": f"NATIVE_FILTER-{column}",
            "type": "NATIVE_FILTER",
            "name": column,
            "filterType": "filter_select",
            "targets": [{"datasetUuid": identify("datasets", dataset), "column": {"name": column}}],
            "scope": {"rootPath": [root], "excluded": []},
            # The list holds 1,000 values at most, so a search must ask the database.
            "controlValues": {
                "multiSelect": True,
                "searchAllOptions": True,
                "sortAscending": root == "ROOT_ID",  # A tab's own are periods: newest first.
            },
            "defaultDataMask": {"extraFormData": {}, "filterState": {}, "ownState": {}},
            "cascadeParentIds": [],
        }
        for root, columns in scopes.items()
        for column, dataset in columns.items()
    ]
    return {
        "native_filter_configuration": filters,
        "filter_bar_orientation": "HORIZONTAL",
        # A click on a cause or an inverter would filter only the charts that have that column.
        "cross_filters_enabled": False,
        "label_colors": dict(dashboard.colors),
    }


def _node(kind: str, key: str, children: list[Node], **meta: object) -> Node:
    return {"type": kind, "id": f"{kind}_{key}", "children": children, "meta": meta}


def _row(key: str, children: list[Node]) -> Node:
    return _node("ROW", key, children, background="BACKGROUND_TRANSPARENT")


def _flattened(node: Node, parents: list[str]) -> Iterator[Node]:
    yield node | {"children": [child["id"] for child in node["children"]], "parents": parents}
    for child in node["children"]:
        yield from _flattened(child, [*parents, node["id"]])
