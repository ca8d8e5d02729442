"""A private PostgreSQL: `server` shares it, `cluster` starts and stops it, `programs` finds it.

Where none is installed, `conda_forge` installs one.
"""
