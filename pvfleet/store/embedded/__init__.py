"""The embedded server: real PostgreSQL, started on demand from binaries that pip installed."""
