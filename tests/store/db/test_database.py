import sqlalchemy as sa

from pvfleet.store.db.database import Database
from tests.support.commands import free_port
from tests.support.databases import query, value


def test_an_unreachable_server_is_one_message_with_no_password(cli, monkeypatch):
    monkeypatch.setenv("PVFLEET_DATABASE_URL", f"postgresql://me:s3cret@127.0.0.1:{free_port()}/x")
    message = cli("status").refusal()
    assert "Cannot connect" in message
    assert "s3cret" not in message
    assert message.count("\n") == 1


def test_a_connection_that_the_server_dropped_while_idle_is_replaced(url):
    database = Database(url)
    with database.transaction() as transaction:
        first = transaction.scalar(sa.text("SELECT pg_backend_pid()"))
    query(url, "SELECT pg_terminate_backend(%s, 5000)", [first])
    with database.transaction() as transaction:
        assert transaction.scalar(sa.text("SELECT pg_backend_pid()")) != first
    database.close()


def test_a_server_with_another_date_style_works(url, cli):
    query(
        url, f"ALTER DATABASE {value(url, 'SELECT current_database()')} SET DateStyle = 'SQL, DMY'"
    )
    assert cli("recompute").status == 0
    assert "ok (manual)" in cli("status").out
