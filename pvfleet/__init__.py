"""Degradation rates for a fleet of solar inverters."""
