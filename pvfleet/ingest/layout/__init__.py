"""Classifies a table's header: which columns hold time, and which quantity each other one holds.

`header` finds the header. `header_rules` classifies one column's header by its words, and `columns`
does so for all, with the inverters' names, the titles and the mapping.
"""
