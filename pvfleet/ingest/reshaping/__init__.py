"""Turns a table of any shape into one with a row per timestamp and a column per quantity.

Start at `reshape`. Each step is driven by a mapping's settings. A vendor's profile may supply them,
and otherwise the step looks for its shape in the first rows.
"""
