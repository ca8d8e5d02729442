"""`python -m pvfleet`."""

from pvfleet.cli import main

main()
