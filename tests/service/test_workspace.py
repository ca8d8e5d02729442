from psycopg.conninfo import conninfo_to_dict

from pvfleet.service.workspace import open_workspace
from pvfleet.settings import Settings


def test_an_embedded_database_is_described_by_its_home(embedded_home):
    with open_workspace(Settings()) as workspace:
        assert workspace.description == f"the database in {embedded_home}"


def test_a_servers_database_is_described_by_name_host_and_port_and_no_password(url):
    parts = conninfo_to_dict(url)
    with open_workspace(Settings()) as workspace:
        expected = f"database {parts['dbname']} on {parts['host']}:{parts.get('port', 5432)}"
        assert workspace.description == expected
