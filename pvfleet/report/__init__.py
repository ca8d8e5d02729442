"""Figures and HTML pages, from plain data. Nothing here knows the database."""
