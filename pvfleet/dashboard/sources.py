"""Read the dashboard's definition from the files beside this module."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files


@dataclass(frozen=True)
class Metric:
    """An aggregate in SQL, and the d3 format of its number or date. Text has none."""

    sql: str
    d3_format: str | None = None


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A query of the views. Charts group by its `columns` of text, or by its `date`."""

    sql: str
    metrics: Mapping[str, Metric]
    columns: Sequence[str]
    date: str | None


@dataclass(frozen=True, kw_only=True)
class DashboardChart:
    """Some metrics of one dataset, for each value of the columns `by`."""

    kind: str
    title: str
    dataset: str
    metrics: Sequence[str]
    by: Sequence[str] = ()
    subtitle: str = ""
    #: An aggregate in SQL to sort by. It always ascends, since PostgreSQL then puts NULL last.
    order: str = ""
    #: The most rows to fetch. The default is Superset's own limit.
    limit: int = 50_000


@dataclass(frozen=True, kw_only=True)
class Tab:
    title: str
    rows: Sequence[Sequence[str]]
    #: Columns that filter only this tab, each with the dataset that lists its values.
    filters: Mapping[str, str] = field(default_factory=dict)
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Dashboard:
    title: str
    datasets: Mapping[str, Dataset]
    charts: Mapping[str, DashboardChart]
    tabs: Sequence[Tab]
    #: The charts below every tab.
    footer: Sequence[str]
    filters: Mapping[str, str]
    colors: Mapping[str, str]
    theme: Mapping[str, object]
    css: str


def read_dashboard() -> Dashboard:
    """Return the whole definition, with the shared fragments filled into its SQL."""
    read = tomllib.loads(_text("datasets.toml"))
    fragments = read["fragments"]
    shown = tomllib.loads(_text("dashboard.toml"))
    shown["tabs"] = [Tab(**tab) for tab in shown["tabs"]]
    shown["charts"] = {
        key: DashboardChart(**chart | {"order": chart.get("order", "").format_map(fragments)})
        for key, chart in shown["charts"].items()
    }
    datasets = {
        name: Dataset(
            sql=dataset["sql"].format_map(fragments),
            metrics={
                label: Metric(sql.format_map(fragments), *d3_format)
                for label, (sql, *d3_format) in dataset["metrics"].items()
            },
            columns=[*shown["filters"], *dataset.get("columns", ())],
            date=dataset.get("date"),
        )
        for name, dataset in read["datasets"].items()
    }
    return Dashboard(**shown, datasets=datasets, css=_text("dashboard.css"))


def _text(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
