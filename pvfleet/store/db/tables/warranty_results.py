"""The table of warranty verdicts."""

from sqlalchemy import ARRAY, CheckConstraint, Column, Date, Double, Table, Text

from pvfleet.store.db.tables.columns import finite, inverter_id, metadata, required

warranties = Table(
    "warranties",
    metadata,
    inverter_id(),
    required("verdict", Text),
    Column("reason", Text),
    required("measured_from", Date),
    required("measured_to", Date),
    Column("breach_since", Date),
    *finite(
        "first_year_pct",
        "annual_pct",
        "age_years",
        "allowed_change_pct",
        "change_pct",
        "ci_low",
        "ci_high",
        "step_change_pct",
        "projected_change_year_25_pct",
    ),
    # By month, from that of `measured_from`. NULL if the change was not measured.
    Column("observed_pct", ARRAY(Double)),
    Column("fitted_pct", ARRAY(Double)),
    CheckConstraint("NOT (observed_pct || fitted_pct) && '{NaN,Infinity,-Infinity}'", "curves"),
    CheckConstraint(
        "verdict = CASE WHEN ci_high < allowed_change_pct THEN 'breach' "
        "WHEN ci_low >= allowed_change_pct THEN 'within' ELSE 'undecided' END",
        name="verdict",
    ),
)
