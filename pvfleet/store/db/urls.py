"""Check the owner's URL, and build a reader's URL from its connection parameters."""

import re
from collections.abc import Mapping
from urllib.parse import quote, unquote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict

from pvfleet.errors import DatabaseError
from pvfleet.messages import format_list

# libpq's parameters for finding and trusting the server. The rest could identify the owner.
_SHAREABLE = re.compile(
    r"host|hostaddr|port|target_session_attrs|load_balance_hosts|connect_timeout|keepalives\w*"
    r"|tcp_user_timeout|ssl(mode|negotiation|rootcert|crl|crldir|sni)|\w+_protocol_version"
    r"|channel_binding|gssencmode|krbsrvname|requirepeer"
)
# Neon routes by these words in `options`. Other words there would override a reader's settings.
_ROUTING_OPTION = re.compile(r"(endpoint|project)=[\w-]+")
_SECRET_PARAMETER = re.compile(r"password|secret|scram_")


def libpq_url(url: str) -> str:
    """Validate a URL and return it as psql takes it. The error omits it, to hide its password."""
    url, schemes = re.subn(r"^postgres(ql)?(\+psycopg)?://", "postgresql://", url.strip())
    if schemes and _is_valid(url):
        return url
    if schemes and (unknown := _unknown_parameters(url)):
        raise DatabaseError(
            f"PostgreSQL's client does not know {format_list(unknown)} in PVFLEET_DATABASE_URL. "
            "Take out the parameters that are meant for other programs. pgbouncer needs none."
        )
    raise DatabaseError(
        "PVFLEET_DATABASE_URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
        " Percent-encode any @, /, & or % in the password, and after a ? give only parameters "
        "that psql takes."
    )


def parameters_of(url: str) -> dict[str, str]:
    return {key: str(value) for key, value in conninfo_to_dict(url).items()}


def reader_url(owner: Mapping[str, str], name: str, password: str) -> str:
    """Return a URL that reaches the owner's database in the same way, with another login."""
    query = {key: value for key, value in owner.items() if _SHAREABLE.fullmatch(key)}
    if routing := list(filter(_ROUTING_OPTION.fullmatch, owner.get("options", "").split())):
        query["options"] = " ".join(routing)
    servers = ""
    # A socket's folder stays among the parameters.
    if re.fullmatch(r"[\w.:,-]+", query.get("host", "")):
        hosts, ports = query.pop("host").split(","), query.pop("port", "").split(",")
        ports *= len(hosts) if len(ports) == 1 else 1
        servers = ",".join(map(host_and_port, hosts, ports))
    suffix = f"?{urlencode(query, safe='/', quote_via=quote)}" if query else ""
    return f"postgresql://{name}:{password}@{servers}/{quote(owner['dbname'], safe='')}{suffix}"


def host_and_port(host: str, port: str) -> str:
    return (f"[{host}]" if ":" in host else host) + (f":{port}" if port else "")


def _is_valid(url: str) -> bool:
    try:
        parts = parameters_of(url)
    except psycopg.Error:
        return False
    misplaced_password = "@" in f"{parts.get('host')}{parts.get('dbname')}"
    return not (misplaced_password or re.search(r"[^\d,]", parts.get("port", "")))


def _unknown_parameters(url: str) -> list[str]:
    """Name the parameters that libpq refuses, but none that could be a piece of a password."""
    location, _, query = url.rpartition("?")
    if "@" in query or not _is_valid(location) or "?" in location.rpartition("@")[2]:
        return []
    unknown = []
    for pair in query.split("&"):
        name = unquote(pair.partition("=")[0])
        if _SECRET_PARAMETER.search(name):
            break
        if not (_is_valid(f"postgresql://?{pair}") or _is_valid(f"postgresql://?{quote(name)}=")):
            unknown.append(name)
    return unknown
