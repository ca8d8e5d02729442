"""Sum `reporting.site_monthly` over whole months, with each ratio taken of its two sums."""

from datetime import date

import sqlalchemy as sa

from pvfleet.model.rows import Rows
from pvfleet.store.results.view_queries import fetch

_SUMS = (
    *("energy_kwh", "accounted_energy_kwh", "expected_kwh", "lost_outage_kwh"),
    *("pr_energy_kwh", "pr_nameplate_kwh"),
)


def totals(
    connection: sa.Connection, group: str, period: tuple[date, date], site_key: str | None
) -> Rows:
    """Return a row for each `group`, which must be trusted SQL, and last one for them all."""
    query = f"""
        SELECT {group}, min(month) AS first_month, max(month) AS last_month,
            {", ".join(f"sum({name}) AS {name}" for name in _SUMS)},
            100 * sum(pr_energy_kwh) / nullif(sum(pr_nameplate_kwh), 0) AS performance_ratio_pct,
            sum(accounted_energy_kwh) / nullif(sum(expected_kwh), 0) AS performance_index,
            100 * (1 - least(sum(lost_outage_kwh), sum(expected_kwh))
                / nullif(sum(expected_kwh), 0)) AS energy_availability_pct,
            count(DISTINCT site_key) FILTER (WHERE pr_nameplate_kwh > 0 AND site_key IN (
                SELECT site_key FROM reporting.inverters WHERE capacity_estimated
            )) AS sites_with_estimated_capacity
        FROM reporting.site_monthly
        WHERE month BETWEEN :first AND :last AND site_key = coalesce(:site_key, site_key)
        GROUP BY GROUPING SETS (({group}), ())
        ORDER BY GROUPING({group}), {group}
    """
    return fetch(connection, query, first=period[0], last=period[1], site_key=site_key)
