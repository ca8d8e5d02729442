"""Find the sites whose results are out of date, and store the list of methods."""

import hashlib
from dataclasses import asdict, dataclass
from datetime import datetime

import sqlalchemy as sa

from pvfleet.analysis.methods import DEFAULT_METHOD, METHODS
from pvfleet.analysis.settings import ANALYSIS_VERSION, AnalysisSettings
from pvfleet.store.db import stored_settings, tables
from pvfleet.store.db.bulk import replace_rows, upsert
from pvfleet.store.db.tables import failures, inverters, site_results, sites


@dataclass(frozen=True)
class SiteState:
    id: int
    key: str
    inverters: int
    stale: bool
    #: Whether an inverter failed in its last recompute. Such a site is stale.
    failed: bool
    computed_at: datetime | None


def settings_digest(settings: AnalysisSettings) -> str:
    """Hash all that results depend on besides a site's data: version, methods and settings."""
    inputs = (ANALYSIS_VERSION, sorted(METHODS), sorted(asdict(settings).items()))
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def site_states(connection: sa.Connection) -> list[SiteState]:
    """List all sites, largest first, so that no worker starts a large site at the end of a run."""
    count = sa.select(sa.func.count()).where(inverters.c.site_id == sites.c.id).scalar_subquery()
    current = sa.and_(
        site_results.c.revision == sites.c.revision,
        site_results.c.recipe
        == settings_digest(stored_settings.read(connection, AnalysisSettings)),
    )
    failed = sites.c.id.in_(sa.select(inverters.c.site_id).join(failures))
    stale = current.is_not(True) | failed
    query = (
        sa.select(sites.c.id, sites.c.key, count, stale, failed, site_results.c.computed_at)
        .select_from(sites)
        .outerjoin(site_results)
        .order_by(count.desc(), sites.c.id)
    )
    return [SiteState(*row) for row in connection.execute(query)]


def mark_computed(
    connection: sa.Connection, site_id: int, revision: int, settings: AnalysisSettings
) -> None:
    """Record the `revision` that was analysed, so that any later change leaves the site stale."""
    row = {"site_id": site_id, "revision": revision, "recipe": settings_digest(settings)}
    connection.execute(upsert(site_results).values(computed_at=sa.func.now()), row)


def results_digest(connection: sa.Connection) -> str:
    """Return a hash that changes whenever a site is computed or removed."""
    rows = connection.execute(site_results.select().order_by(site_results.c.site_id))
    summary = [(row.site_id, row.computed_at.timestamp()) for row in rows]
    return hashlib.sha256(repr(summary).encode()).hexdigest()[:16]


def has_methods(connection: sa.Connection) -> bool:
    return connection.execute(tables.methods.select().limit(1)).first() is not None


def store_methods(connection: sa.Connection) -> None:
    """Copy the method registry into table `methods`, so that a new method needs no migration."""
    rows = [
        {
            "method": method.name,
            "position": position,
            "title": method.title,
            "description": method.description,
            "is_default": method.name == DEFAULT_METHOD,
        }
        for position, method in enumerate(METHODS.values())
    ]
    replace_rows(connection, tables.methods, rows)
