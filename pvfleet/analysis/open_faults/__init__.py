"""Find the faults that are still there at a record's end. The service makes alerts of them.

The rules see only the readings, never an earlier verdict. So that an alert does not open and close
on noise, a fault opens at its threshold and stays open until about half of it is gone.
"""
