"""Keep each inverter's energy account: what it could have given, and what took the rest.

`hourly_record` keeps what is needed of the grids, and `accounting` runs the steps in order.
docs/losses.md describes them.
"""
