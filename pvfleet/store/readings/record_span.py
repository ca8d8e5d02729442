"""Keep an inverter's `first_reading_at` and `last_reading_at`, which count its totals too."""

from datetime import UTC, date, datetime, time, timedelta

import sqlalchemy as sa

from pvfleet.model.readings import SLOT_SECONDS
from pvfleet.system import time_zone

_END_OF_POWER = """(
    SELECT (day + (slot - 1) * interval '15 minutes') AT TIME ZONE 'UTC'
    FROM (
        SELECT day, ac_power_kw FROM pvfleet.inverter_readings
        WHERE inverter_id = :id AND ac_power_kw IS NOT NULL ORDER BY day {order} LIMIT 1
    ) edge, generate_series(1, 96) slot
    WHERE ac_power_kw[slot] IS DISTINCT FROM 'NaN' ORDER BY slot {order} LIMIT 1
)"""
_UPDATE = sa.text(f"""
    UPDATE pvfleet.inverters
    SET first_reading_at = least({_END_OF_POWER.format(order="ASC")}, :first),
        last_reading_at = greatest({_END_OF_POWER.format(order="DESC")}, :last)
    WHERE id = :id
""")
_DAYS_OF_TOTALS = sa.text("""
    SELECT coalesce(s.timezone, 'UTC'), least(days.first, months.first),
        greatest(days.last, CAST(months.last + interval '1 month' AS date) - 1)
    FROM pvfleet.inverters i JOIN pvfleet.sites s ON s.id = i.site_id, (
        SELECT min(first_day), max(first_day) FROM pvfleet.inverter_totals
        WHERE inverter_id = :id AND period = 'day'
    ) days (first, last), (
        SELECT min(first_day), max(first_day) FROM pvfleet.inverter_totals
        WHERE inverter_id = :id AND period = 'month'
    ) months (first, last)
    WHERE i.id = :id
""")


def refresh(connection: sa.Connection, inverter_id: int) -> None:
    """Call this after any change to the inverter's power or totals, or to its site's time zone."""
    timezone, first_day, last_day = connection.execute(_DAYS_OF_TOTALS, {"id": inverter_id}).one()
    first, last = of_local_days(first_day, last_day, timezone) if first_day else (None, None)
    connection.execute(_UPDATE, {"id": inverter_id, "first": first, "last": last})


def of_local_days(first: date, last: date, timezone: str) -> tuple[datetime, datetime]:
    """Return, in UTC, the start of the first and of the last slot of these days."""
    start, end = (
        datetime.combine(day, time(), time_zone(timezone)).astimezone(UTC)
        for day in (first, last + timedelta(days=1))
    )
    return start, end - timedelta(seconds=SLOT_SECONDS)
