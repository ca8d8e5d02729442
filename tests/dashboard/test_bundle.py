"""The file that `pvfleet dashboard` writes. `make bi` gives it to the real Superset."""

import re
from urllib.parse import urlsplit
from zipfile import ZipFile

import pytest
import yaml

from pvfleet import InputError
from pvfleet.dashboard import bundle
from pvfleet.model.energy import LossCause
from pvfleet.report.figures import marks
from tests.support.databases import unique_name


@pytest.fixture
def login(fleet):
    url = urlsplit(fleet.add_reader(unique_name()))
    yield url
    fleet.remove_reader(url.username)


def assets(path, folder=""):
    with ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith(f"pvfleet/{folder}")]
        return [yaml.safe_load(archive.read(name)) for name in names]


def written(path, url="postgresql://bi:XXXXXXXXXX@127.0.0.1/pvfleet"):
    with path.open("wb") as file:
        bundle.write(file, url)
    return path


def test_it_connects_as_the_reader_and_holds_no_password_or_name(registered, login, cli, tmp_path):
    registered.disclose("site")
    done = cli("dashboard", file := tmp_path / "d.zip", "--reader", login.username)
    assert done.status == 0
    assert "keys or tokens for inverter and module_brand" in done.err
    [database] = assets(file, "databases")
    assert database["sqlalchemy_uri"] == login.geturl().replace(login.password, "XXXXXXXXXX")
    assert not re.search(f"{login.password}|Northfield", str(assets(file)))


def test_uuids_and_names_stay_for_one_connection_and_differ_for_another(tmp_path):
    def identities(path):
        keys = ("uuid", "database_name", "table_name")
        return [asset[key] for asset in assets(path) for key in keys if key in asset]

    first, again = (identities(written(tmp_path / name)) for name in "ab")
    other = identities(written(tmp_path / "c", "postgresql://bi:XXXXXXXXXX@127.0.0.1/other"))
    assert first == again
    assert len({*first, *other}) == 2 * len(first)


def test_every_chart_is_placed_once_and_has_the_column_of_every_filter_over_it(tmp_path):
    file = written(tmp_path / "d.zip")
    by_uuid = {asset.get("uuid"): asset for asset in assets(file)}
    [dashboard] = assets(file, "dashboards")
    nodes = [node for node in dashboard["position"].values() if "meta" in node]
    placed = [node for node in nodes if node["type"] == "CHART"]
    charts = assets(file, "charts")
    assert sorted(node["meta"]["uuid"] for node in placed) == sorted(c["uuid"] for c in charts)
    for node in placed:
        dataset = by_uuid[by_uuid[node["meta"]["uuid"]]["dataset_uuid"]]
        filters = {
            each["targets"][0]["column"]["name"]
            for each in dashboard["metadata"]["native_filter_configuration"]
            if each["scope"]["rootPath"][0] in node["parents"]
        }
        period = {"Year", "Month"} if "TAB_Losses" in node["parents"] else set()
        assert filters == {"Site", "Brand", "Zone", *period}
        assert filters <= {column["column_name"] for column in dataset["columns"]}, node["id"]


def test_every_cause_has_its_colour_and_its_bar_and_only_the_credit_is_html(tmp_path):
    file = written(tmp_path / "d.zip")
    colors = assets(file, "dashboards")[0]["metadata"]["label_colors"]
    assert {cause: colors[cause] for cause in LossCause} == marks.CAUSE_COLOURS
    assert (colors["Energy"], colors["Expected"]) == (marks.BLUE, marks.INK)
    params = [chart["params"] for chart in assets(file, "charts")]
    bars = [each["metrics"] for each in params if each["viz_type"] == "echarts_timeseries_bar"]
    assert [set(metrics) for metrics in bars] == [set(LossCause)] * 3
    tables = [each for each in params if each["viz_type"] == "table"]
    assert [each["metrics"] for each in tables if each["allow_render_html"]] == [["Credit"]]


@pytest.mark.filterwarnings("ignore:The dashboard shows keys")
def test_it_replaces_only_an_earlier_bundle_and_refuses_what_it_cannot_do(fleet, login, tmp_path):
    (folder := tmp_path / "out").mkdir()
    fleet.dashboard(file := written(folder / "d.zip"), reader=login.username)
    assert login.username in assets(file, "databases")[0]["sqlalchemy_uri"]
    (folder / "notes.txt").write_text("mine")
    fleet.backup(folder / "backup.zip")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for path, reader, message in (
        (file, "nobody", "no reader named 'nobody'"),
        (folder / "notes.txt", login.username, "is not a dashboard"),
        (folder / "backup.zip", login.username, "is not a dashboard"),
        (folder, login.username, "is not a dashboard"),
        (folder / "absent/d.zip", login.username, "Cannot write .*No such file"),
    ):
        with pytest.raises(InputError, match=message):
            fleet.dashboard(path, reader=reader)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
