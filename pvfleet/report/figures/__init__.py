"""Each figure, defined once as Vega-Lite: browsers draw it on a page, `plot` in a file."""
