"""Commands that measure pvfleet against its baselines. `docs/` holds their figures."""
