"""The table of warranty verdicts."""
