"""Arrays to aggregates, rates, events and factor effects. No I/O."""
