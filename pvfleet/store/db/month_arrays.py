"""Convert daily values to PostgreSQL's binary format for `real[31]`, an array for each month.

As in the readings, NaN is a missing value and **a NULL element is zero**, which takes one bit. Most
kinds of loss are zero in most months, so here a month of zeros has no array at all.

On the wire an array is big-endian 32-bit words: a header, then for each element either -1 for NULL,
or its length (4) followed by its value.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

MOST_DAYS = 31
_REAL_OID = 700
_NULL = -1
_WORD_BYTES = 4
# Dimensions, whether there may be NULLs, element type, length, first subscript.
_HEADER = (1, 1, _REAL_OID, MOST_DAYS, 1)


def encode(months: NDArray[np.float32]) -> list[bytes | None]:
    """Encode each row of 31 values as an array, or as None if all are zero."""
    stored = months != 0
    words = np.empty((len(months), len(_HEADER) + 2 * MOST_DAYS), ">i4")
    lengths, values = slice(len(_HEADER), None, 2), slice(len(_HEADER) + 1, None, 2)
    words[:, : len(_HEADER)] = _HEADER
    words[:, lengths] = np.where(stored, _WORD_BYTES, _NULL)
    # NaN has one form, so that equal values give equal bytes.
    words[:, values] = np.where(np.isfinite(months), months, np.float32(np.nan)).view(np.int32)
    sent = np.ones(words.shape, bool)
    sent[:, values] = stored
    sent[~stored.any(axis=1)] = False
    data = words[sent].tobytes()
    ends = np.cumsum(_WORD_BYTES * sent.sum(axis=1)).tolist()
    return [data[start:end] or None for start, end in pairwise([0, *ends])]
