"""Weather that was fetched by position, the sites that use it, and the requests that were sent."""

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Double, Integer, Table, Text

from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    metadata,
    required,
    serial_id,
    site_id,
)

# A row for each service that was ever chosen. The credit is a copy, for `reporting` to show.
weather_services = Table(
    "weather_services",
    metadata,
    Column("service", Text, primary_key=True),
    required("credit", Text),
    required("credit_url", Text),
    # The service has asked not to be called before this time.
    Column("paused_until", Timestamp),
)
# The sites that are opted in. One row a site, so that its history is never spliced from two.
weather_choices = Table(
    "weather_choices",
    metadata,
    site_id(),
    cascading_fk("service", "weather_services.service", nullable=False),
)
# A row for each UTC month that was asked for, also if the reply had no value.
weather_months = Table(
    "weather_months",
    metadata,
    cascading_fk("service", "weather_services.service", primary_key=True),
    Column("latitude", Double, primary_key=True),
    Column("longitude", Double, primary_key=True),
    Column("month", Date, primary_key=True),
    required("asked_at", Timestamp),
    required("has_gaps", sa.Boolean),
    # As `store.readings.hour_arrays` encodes it.
    required("hourly", sa.LargeBinary),
    CheckConstraint(
        "latitude * 2 = round(latitude * 2) AND longitude * 2 = round(longitude * 2)",
        name="rounded_position",
    ),
)
# The last day's requests, which count against the quota.
weather_requests = Table(
    "weather_requests",
    metadata,
    serial_id(),
    cascading_fk("service", "weather_services.service", nullable=False),
    required("sent_at", Timestamp),
    required("weight", Double),
)
# Always empty. A fetch locks this table, as a recompute does its own.
weather_lock = Table("weather_lock", metadata, Column("unused", Integer, primary_key=True))
