"""The metadata sheet's headers and cells."""
