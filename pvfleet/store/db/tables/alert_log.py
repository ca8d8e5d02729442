"""The tables of alerts and of what was sent."""
