"""Telling gradual loss from all else in a record, and reporting the rest as events."""
