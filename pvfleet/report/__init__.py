"""Build the HTML report and the plots from plain data, without touching the database.

The service fills the classes in `content`. `pages` renders them with `templates/` and `figures/`,
and `folder` puts the files in place. `fast_loss` and `agreement` derive two remarks on the
rates. `plot` and `rate_frame` draw the same figures to a file or in a notebook.
"""
