"""Files to named, unit-converted 15-minute UTC series. Knows no database.

The ways in are `discovery`, `sheet`, `readings`, `ratios` and `frames`. A file of readings passes
through these packages, which `loading` calls in order:

    table      any format and encoding, as batches of cells
    layout     the header, and each column's meaning by the words of `vocabulary`
    time       timestamps to UTC
    series     rows to 15-minute grids
    ownership  which inverter a file, row or column belongs to
    physics    units and signs, held against the capacity and the sun
"""
