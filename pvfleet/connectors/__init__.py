"""The only code that calls other services over the network."""
