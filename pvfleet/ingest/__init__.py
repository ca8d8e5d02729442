"""Reads files and DataFrames as 15-minute UTC readings or local totals. It knows no database.

Start at `readings.pipeline`, which lists the stages that a file passes through. The metadata sheet
is read by `metadata.sheet`, and a file of performance ratios by `readings.pr_series`.

A long file has a row per timestamp and inverter, and a wide one a column per inverter. A file's
owner is the site or inverter that its readings belong to. Thresholds that name no source were
chosen on published exports and on made-up files in vendors' layouts.
"""
