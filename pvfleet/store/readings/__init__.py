"""Stored readings and their binary format, the logs of files and loads, and what undo needs."""
