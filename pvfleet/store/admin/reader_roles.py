"""Manage readers: logins that can select from schema `reporting` and do nothing else."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa
from psycopg import sql
from psycopg.errors import InsufficientPrivilege

from pvfleet.errors import DatabaseError, InputError
from pvfleet.model.rows import Rows
from pvfleet.store.db.database import driver
from pvfleet.store.results import view_queries

#: Chosen to allow a slow dashboard query, and to end a runaway one.
STATEMENT_TIMEOUT = "5min"
# The comment on each login that pvfleet creates. It lists and drops only those.
_COMMENT = "pvfleet reader"
_GRANT_NEW_VIEWS = "ALTER DEFAULT PRIVILEGES IN SCHEMA reporting GRANT SELECT ON TABLES TO {group}"
_GRANTS = f"""
    GRANT CONNECT ON DATABASE {{database}} TO {{group}};
    GRANT USAGE ON SCHEMA reporting TO {{group}};
    GRANT SELECT ON ALL TABLES IN SCHEMA reporting TO {{group}};
    {_GRANT_NEW_VIEWS}
"""
_LOGIN = """
    CREATE ROLE {name} LOGIN PASSWORD {verifier} CONNECTION LIMIT 20 IN ROLE {group};
    COMMENT ON ROLE {name} IS {comment};
    ALTER ROLE {name} SET statement_timeout = {timeout};
    ALTER ROLE {name} SET idle_in_transaction_session_timeout = {timeout};
    ALTER ROLE {name} SET default_transaction_read_only = on;
    ALTER ROLE {name} SET search_path = reporting
"""
# By default every role may create temporary tables and large objects. If this login may not revoke
# one of these privileges, the server only warns.
_REVOKE_PUBLIC_WRITES = """
    REVOKE TEMPORARY ON DATABASE {database} FROM PUBLIC;
    REVOKE EXECUTE ON FUNCTION lo_create, lo_creat, lo_from_bytea FROM PUBLIC
"""


def ensure_group(connection: sa.Connection) -> str:
    """Return the name of the role that holds the readers' privileges, setting it up if needed."""
    with _explain_missing_rights(connection, _group_name(connection), changes_login=False):
        return _ensure_group(connection)


def restore_grants(connection: sa.Connection) -> None:
    """Give readers their privileges back, if their role outlived a database of this name."""
    if _exists(connection, name := _group_name(connection)) and not _has_usage(connection, name):
        _run(connection, _GRANTS)


def grant_new_views(connection: sa.Connection) -> None:
    """Let readers see the views that this login makes from now on.

    Default privileges belong to the login that set them, and REASSIGN OWNED does not move them.
    """
    if _exists(connection, _group_name(connection)):
        _run(connection, _GRANT_NEW_VIEWS)


def add(connection: sa.Connection, name: str) -> str:
    """Create a reader and return its random password. The server gets only a SCRAM verifier."""
    if _exists(connection, name):
        raise InputError(
            f"The server already has a role named {name}. Choose another name, or for a new "
            "password remove the reader first."
        )
    password = secrets.token_hex(24)
    verifier = driver(connection).pgconn.encrypt_password(
        password.encode(), name.encode(), b"scram-sha-256"
    )
    values = {"verifier": verifier.decode(), "comment": _COMMENT, "timeout": STATEMENT_TIMEOUT}
    with _explain_missing_rights(connection, _group_name(connection)):
        _ensure_group(connection)
        _run(connection, _LOGIN, name=sql.Identifier(name), **values)
    _run(connection, _REVOKE_PUBLIC_WRITES)
    if connection.scalar(sa.text("SELECT to_regnamespace('public')")):
        _run(connection, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    return password


def pending_revokes(connection: sa.Connection, name: str) -> list[str]:
    """Return the REVOKE statements that an administrator must still run to make it read-only."""
    query = """
        SELECT 'REVOKE TEMPORARY ON DATABASE ' || quote_ident(current_database()) || ' FROM PUBLIC'
        WHERE has_database_privilege(:name, current_database(), 'TEMPORARY')
        UNION ALL
        SELECT 'REVOKE CREATE ON SCHEMA ' || quote_ident(nspname) || ' FROM PUBLIC'
        FROM pg_namespace WHERE has_schema_privilege(:name, oid, 'CREATE')
        UNION ALL
        SELECT 'REVOKE EXECUTE ON FUNCTION lo_create, lo_creat, lo_from_bytea FROM PUBLIC'
        WHERE has_function_privilege(:name, 'lo_create(oid)', 'EXECUTE')
    """
    return list(connection.scalars(sa.text(query), {"name": name}))


def list_readers(connection: sa.Connection) -> Rows:
    query = """
        SELECT DISTINCT CAST(r.rolname AS text) AS reader
        FROM pg_auth_members m
        JOIN pg_roles r ON r.oid = m.member JOIN pg_roles g ON g.oid = m.roleid
        WHERE g.rolname = :group AND shobj_description(r.oid, 'pg_authid') = :comment ORDER BY 1
    """
    return view_queries.fetch(connection, query, group=_group_name(connection), comment=_COMMENT)


def remove(connection: sa.Connection, name: str) -> int:
    """Drop a reader, and count its open sessions, which lose their privileges at once."""
    if (name,) not in list_readers(connection).values:
        raise InputError(f"There is no reader named {name!r}. See `pvfleet db readers`.")
    query = sa.text("SELECT count(*) FROM pg_stat_activity WHERE usename = :name")
    sessions: int = connection.execute(query, {"name": name}).scalar_one()
    with _explain_missing_rights(connection, name):
        _run(connection, "DROP ROLE {name}", name=sql.Identifier(name))
    return sessions


def _ensure_group(connection: sa.Connection) -> str:
    name = _group_name(connection)
    is_member = _exists(connection, name) and _can_set_role(connection, name)
    if is_member and _has_usage(connection, name):
        return name
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(int.from_bytes(b"readers"))))
    if not _exists(connection, name):
        _run(connection, "CREATE ROLE {group} NOLOGIN")
    if not _can_set_role(connection, name):
        _run(connection, "GRANT {group} TO CURRENT_USER")
    _run(connection, _GRANTS)
    return name


def _group_name(connection: sa.Connection) -> str:
    # Roles belong to the whole server, and one fleet's readers must not read another's.
    database = _database_name(connection)
    if len(database.encode()) > 40:
        database = hashlib.sha256(database.encode()).hexdigest()[:16]
    return f"pvfleet_readers_{database}"


def _database_name(connection: sa.Connection) -> str:
    return str(connection.scalar(sa.select(sa.func.current_database())))


def _exists(connection: sa.Connection, role: str) -> bool:
    query = sa.text("SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = :role)")
    return bool(connection.scalar(query, {"role": role}))


def _has_usage(connection: sa.Connection, role: str) -> bool:
    return bool(
        connection.scalar(sa.select(sa.func.has_schema_privilege(role, "reporting", "USAGE")))
    )


def _can_set_role(connection: sa.Connection, role: str) -> bool:
    right = "SET" if _has_rights_per_role(connection) else "MEMBER"
    return bool(connection.scalar(sa.select(sa.func.pg_has_role(role, right))))


def _has_rights_per_role(connection: sa.Connection) -> bool:
    """From PostgreSQL 16 on, CREATEROLE covers only the roles on which a login also has ADMIN."""
    return (connection.dialect.server_version_info or ()) >= (16,)


def _run(connection: sa.Connection, script: str, **values: object) -> None:
    names = {"group": _group_name(connection), "database": _database_name(connection)}
    quoted = {key: sql.Identifier(name) for key, name in names.items()}
    driver(connection).execute(sql.SQL(script).format(**quoted, **values))


@contextmanager
def _explain_missing_rights(
    connection: sa.Connection, role: str, *, changes_login: bool = True
) -> Iterator[None]:
    """Turn a refusal to manage `role` into the rights that are missing, and how to grant them."""
    # Asked beforehand, since a failed transaction answers nothing.
    query = """
        SELECT quote_ident(me.rolname), quote_ident(:role), me.rolcreaterole, it.oid IS NOT NULL,
            pg_has_role(it.oid, 'MEMBER WITH ADMIN OPTION')
        FROM pg_roles me LEFT JOIN pg_roles it ON it.rolname = :role WHERE me.rolname = current_user
    """
    rights = connection.execute(sa.text(query), {"role": role}).one()
    login, role, has_createrole, exists, has_admin = rights
    grant = f"GRANT {role} TO {login} WITH ADMIN OPTION"
    missing = {}
    if not has_createrole and (changes_login or not exists):
        missing["the CREATEROLE right"] = f"ALTER ROLE {login} CREATEROLE"
    if exists and not has_admin and (_has_rights_per_role(connection) or not missing):
        missing[f"the ADMIN option on the role {role}"] = grant
    try:
        yield
    except InsufficientPrivilege:
        if not missing:
            raise
        for_sql = f" For `pvfleet sql` alone, this is enough: CREATE ROLE {role}; {grant}."
        raise DatabaseError(
            f"This needs {' and '.join(missing)}, which the login lacks. An administrator can "
            f"run: {'; '.join(missing.values())}.{'' if exists else for_sql}"
        ) from None
