"""Files to named, unit-converted 15-minute UTC series. Knows no database."""
