"""What people write in a sheet where they do not know a value."""

from pvfleet.ingest.names import name_identity

_WORDS = frozenset({"unknown", "n/a", "#n/a", "#na", "n.a.", "nan", "null"})
_MARKS = "-–—?"
#: Chosen: stored values can be found only by their exact spelling, so these need an end.
_MOST_MARKS = 5
#: Such a column has no value "NA", whereas in a column of the owner's it may be North America.
_BRAND_AND_MODEL = ("module_brand", "module_model")


def is_blank_fact(text: str) -> bool:
    """Whether a cell that should hold a number, date or zone says that there is none."""
    plain = name_identity(text)
    return plain in _WORDS or plain == "na" or not plain.strip(_MARKS)


def placeholder_spellings(field: str) -> frozenset[str]:
    """Return what says, in any case and spacing, that a column of text has no value."""
    marks = {mark * count for mark in _MARKS for count in range(1, _MOST_MARKS + 1)}
    return _WORDS | marks | ({"na"} if field in _BRAND_AND_MODEL else set())


def is_placeholder(field: str, text: str) -> bool:
    return name_identity(text) in placeholder_spellings(field)
