"""The dashboard for Apache Superset.

`datasets.toml` says what is read, and `dashboard.toml` what is shown. The modules turn them into
the files of Superset's import format.
"""
