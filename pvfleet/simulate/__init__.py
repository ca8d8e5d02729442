"""Fleets with known rates, for the demo, tests and benchmarks."""
