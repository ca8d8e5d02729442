"""The faults that the analysis found, the history of alerts, and who has been told of them."""

import sqlalchemy as sa
from sqlalchemy import CheckConstraint, Column, Date, Integer, Table, Text

from pvfleet.store.db.tables.columns import (
    Timestamp,
    cascading_fk,
    finite,
    inverter_id,
    metadata,
    required,
    serial_id,
)

open_faults = Table(
    "open_faults",
    metadata,
    inverter_id(),
    Column("position", Integer, primary_key=True),
    required("kind", Text),
    required("instrument", Text),
    required("of_site", sa.Boolean),
    required("is_marginal", sa.Boolean),
    required("since", Date),
    *finite("lost_kwh", "at_stake_kwh_per_day"),
    required("detail", Text),
)
# What is at stake while an inverter is silent.
usual_energy = Table("usual_energy", metadata, inverter_id(), *finite("kwh_per_day"))
alerts = Table(
    "alerts",
    metadata,
    serial_id(),
    required("kind", Text),
    cascading_fk("site_id", "sites.id"),
    cascading_fk("inverter_id", "inverters.id", index=True),
    required("instrument", Text),
    required("opened_on", Date),
    # The last day on which the fault is known to have been there. NULL for silence.
    Column("seen_until", Date),
    Column("closed_on", Date),
    # A time in the future hides the alert until then.
    required("first_seen_at", Timestamp),
    Column("closed_at", Timestamp),
    *finite("lost_kwh", "at_stake_kwh_per_day"),
    required("detail", Text),
    CheckConstraint("opened_on <= closed_on", name="period"),
    CheckConstraint("(closed_on IS NULL) = (closed_at IS NULL)", name="closed"),
    sa.Index(
        "alerts_one_per_fault_idx",
        "kind",
        sa.text("coalesce(site_id, 0)"),
        sa.text("coalesce(inverter_id, 0)"),
        "instrument",
        unique=True,
        postgresql_where=sa.text("closed_on IS NULL"),
    ),
)
receivers = Table(
    "receivers",
    metadata,
    # A password hash of its URL.
    Column("fingerprint", Text, primary_key=True),
    # Whatever opened, closed or failed after this time is still to be sent to it.
    required("told_until", Timestamp),
    # Whether it has yet to hear of the alerts that were open before that.
    required("is_new", sa.Boolean),
)
