"""The service's HTTP server, on Tornado: the health check, the metrics and the report."""
