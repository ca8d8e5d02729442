"""The tables of schema `pvfleet`. A test checks that the migrations create exactly these."""

from pvfleet.store.db.tables import alert_log, warranty_results
from pvfleet.store.db.tables.columns import metadata
from pvfleet.store.db.tables.computed import (
    events,
    factor_effects,
    inverter_results,
    methods,
    monthly,
    rate_history,
    rates,
    site_results,
    trends,
)
from pvfleet.store.db.tables.loaded import (
    files,
    inverter_readings,
    load_sources,
    loads,
    mappings,
    replaced_readings,
    site_readings,
    slots,
)
from pvfleet.store.db.tables.registered import (
    attributes,
    disclosed_fields,
    equipment_changes,
    exclusions,
    inverters,
    labels,
    settings,
    sites,
    vault,
)
from pvfleet.store.db.tables.run_log import failures, recompute_lock, run_steps, runs

__all__ = [
    "alert_log",
    "attributes",
    "disclosed_fields",
    "equipment_changes",
    "events",
    "exclusions",
    "factor_effects",
    "failures",
    "files",
    "inverter_readings",
    "inverter_results",
    "inverters",
    "labels",
    "load_sources",
    "loads",
    "mappings",
    "metadata",
    "methods",
    "monthly",
    "rate_history",
    "rates",
    "recompute_lock",
    "replaced_readings",
    "run_steps",
    "runs",
    "settings",
    "site_readings",
    "site_results",
    "sites",
    "slots",
    "trends",
    "vault",
    "warranty_results",
]
