"""Write the zip that Superset imports: a connection, the datasets, the charts and the dashboard."""

import json
from pathlib import Path
from typing import IO, Any
from uuid import NAMESPACE_URL, uuid5
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pvfleet.dashboard import charts, layout
from pvfleet.dashboard.sources import Dataset, read_dashboard

#: In place of a password, this makes Superset ask for one.
PASSWORD_MASK = "X" * 10
#: The zip's comment, by which a later bundle knows that it may replace this file.
_MARK = b"A dashboard for Apache Superset, written by pvfleet"
_FORMAT = {"version": "1.0.0"}
#: Chosen so that a Superset with a cache does not show yesterday's results.
_CACHE_SECONDS = 60


def write(file: IO[bytes], url: str) -> None:
    """Write the bundle for the reader's `url`, whose password must be `PASSWORD_MASK`."""
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        archive.comment = _MARK
        # With no `type`, each of Superset's imports accepts it. That matters, since the import of
        # a dashboard alone does not update charts or datasets that exist.
        for name, asset in [("metadata", _FORMAT), *_assets(url).items()]:
            # JSON is YAML too.
            text = json.dumps(asset | _FORMAT, indent=1, ensure_ascii=False)
            archive.writestr(f"pvfleet/{name}.yaml", text)


def is_bundle(path: Path) -> bool:
    """Whether `write` made this file."""
    try:
        with ZipFile(path) as archive:
            return archive.comment == _MARK
    except BadZipFile:
        return False


def _assets(url: str) -> dict[str, dict[str, Any]]:
    # Superset knows an asset by its UUID. These follow from the URL, so that a second import
    # updates the first, and another fleet's dashboard never shows this one's data.
    def identify(folder: str, key: str) -> str:
        return str(uuid5(NAMESPACE_URL, f"{url}#{folder}/{key}"))

    dashboard = read_dashboard()
    database = identify("databases", "pvfleet")
    tag = database[:6]  # Names of connections and datasets must differ between fleets too.
    assets: dict[str, dict[str, Any]] = {
        "databases/pvfleet": {
            "database_name": f"pvfleet_{tag}",
            "sqlalchemy_uri": url,
            "cache_timeout": _CACHE_SECONDS,
            "allow_csv_upload": False,
            "extra": {},
        },
        "themes/pvfleet": {"theme_name": f"pvfleet_{tag}", "json_data": dashboard.theme},
        "dashboards/pvfleet": {
            "dashboard_title": dashboard.title,
            "published": True,
            "theme_uuid": identify("themes", "pvfleet"),
            "css": dashboard.css,
            "position": layout.position(dashboard, identify),
            "metadata": layout.metadata(dashboard, identify),
        },
    }
    for name, dataset in dashboard.datasets.items():
        place = {"table_name": f"pvfleet_{tag}_{name}", "database_uuid": database}
        assets[f"datasets/{name}"] = place | _dataset(dataset)
    for key, chart in dashboard.charts.items():
        params = charts.params(chart, dashboard.datasets[chart.dataset])
        assets[f"charts/{key}"] = {
            "slice_name": chart.title,
            "viz_type": params["viz_type"],
            "params": params,
            "dataset_uuid": identify("datasets", chart.dataset),
        }
    return {name: asset | {"uuid": identify(*name.split("/"))} for name, asset in assets.items()}


def _dataset(dataset: Dataset) -> dict[str, Any]:
    types = dict.fromkeys(dataset.columns, "TEXT") | (
        {dataset.date: "DATE"} if dataset.date else {}
    )
    return {
        "schema": "reporting",
        "sql": dataset.sql,
        "main_dttm_col": dataset.date,
        "columns": [
            {"column_name": column, "type": kind, "is_dttm": kind == "DATE"}
            for column, kind in types.items()
        ],
        "metrics": [
            {"metric_name": label, "expression": metric.sql, "d3format": metric.d3_format}
            for label, metric in dataset.metrics.items()
        ],
    }
