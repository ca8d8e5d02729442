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
from pvfleet.store.db.tables.loaded import files, inverter_readings, mappings, site_readings, slots
from pvfleet.store.db.tables.registered import (
    attributes,
    disclosed_fields,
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
    "events",
    "exclusions",
    "factor_effects",
    "files",
    "inverter_readings",
    "inverter_results",
    "inverters",
    "labels",
    "mappings",
    "metadata",
    "methods",
    "monthly",
    "rate_history",
    "rates",
    "recompute_lock",
    "runs",
    "settings",
    "site_readings",
    "site_results",
    "sites",
    "slots",
    "trends",
    "vault",
]
