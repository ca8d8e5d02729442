"""Find the faults that are still there at a record's end. The service makes alerts of them.

A fault near its threshold is reported as marginal, so that noise does not open and close its alert.
"""
