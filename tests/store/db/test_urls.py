import pytest

from pvfleet.errors import DatabaseError
from pvfleet.store.db.urls import libpq_url, parameters_of, reader_url


@pytest.mark.parametrize("scheme", ["postgresql", "postgres", "postgresql+psycopg"])
def test_every_usual_scheme_gives_a_url_for_psql(scheme):
    assert libpq_url(f"{scheme}://me:p%40ss@db/fleet") == "postgresql://me:p%40ss@db/fleet"


@pytest.mark.parametrize(
    "url",
    [
        "mysql://me:s3cret@db/fleet",
        "postgresql://me:p@s3cret@db/fleet",
        "postgresql://me:s3cret/x@db/fleet",
        "postgresql://me:s3cret%zz@db/fleet",
        "postgresql://me:12/?s3cret=x@db/fleet",
        "postgresql://me@db/fleet?password=a&s3cret=b",
        "postgresql://me@db/fleet?password=a?s3cret=b",
        "password=s3cret",
    ],
)
def test_a_malformed_url_is_refused_without_showing_its_password(url):
    with pytest.raises(DatabaseError, match="not of the form") as refusal:
        libpq_url(url)
    assert "s3cret" not in str(refusal.value)


def test_unknown_parameters_are_named():
    with pytest.raises(DatabaseError, match="does not know 'pgbouncer' and 'schema' in") as refusal:
        libpq_url("postgresql://me:s3cret@db/fleet?pgbouncer=true&sslmode=require&schema=public")
    assert "s3cret" not in str(refusal.value)
    assert "password" not in str(refusal.value)


@pytest.mark.parametrize(
    ("owner", "reader"),
    [
        ("me:s3cret@db:6432/fleet", "db:6432/fleet"),
        ("me:s3?cret@db/a%20fleet", "db/a%20fleet"),
        ("me@[::1]:5433,db:5434/fleet", "[::1]:5433,db:5434/fleet"),
        ("me@/fleet?host=/run/pg&port=5432", "/fleet?host=/run/pg&port=5432"),
        ("me@db/fleet?ssl=true", "db/fleet?sslmode=require"),
        (
            "me@db/fleet?sslmode=verify-full&sslrootcert=/ca+1.pem&target_session_attrs=any",
            "db/fleet?sslmode=verify-full&sslrootcert=/ca%2B1.pem&target_session_attrs=any",
        ),
        (
            "db/fleet?user=me&password=a&passfile=b&sslcert=c&sslkey=d&sslpassword=e&service=f",
            "db/fleet",
        ),
        (
            "me@db/fleet?options=endpoint%3Dep-1%20-c%20role%3Downer",
            "db/fleet?options=endpoint%3Dep-1",
        ),
    ],
)
def test_a_readers_url_has_the_way_to_the_server_and_nothing_of_the_owners_login(owner, reader):
    found = reader_url(parameters_of(f"postgresql://{owner}"), "bi", "new")
    assert found == f"postgresql://bi:new@{reader}"
