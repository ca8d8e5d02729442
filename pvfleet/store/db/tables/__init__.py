"""The tables of schema `pvfleet`. A test checks that the migrations create exactly these."""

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
from pvfleet.store.db.tables.run_log import recompute_lock, runs

__all__ = [
    "attributes",
    "disclosed_fields",
    "equipment_changes",
    "events",
    "exclusions",
    "factor_effects",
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
    "runs",
    "settings",
    "site_readings",
    "site_results",
    "sites",
    "slots",
    "trends",
    "vault",
]
