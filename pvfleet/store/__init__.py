"""All SQL: tables, readings, results, roles and the embedded server."""
