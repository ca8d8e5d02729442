"""An energy account as the columns of a table, under the names that the views give them."""

import numpy as np
from numpy.typing import NDArray

from pvfleet.model.energy import EnergyAccount, LossCause
from pvfleet.model.results import Floats

LOSS_COLUMNS = {cause: f"lost_{cause}_kwh" for cause in LossCause}
#: The two sides of the books: the first of these equals the sum of the others.
BOOK_COLUMNS = ("reference_kwh", "accounted_energy_kwh", *LOSS_COLUMNS.values())


def daily_books(account: EnergyAccount) -> dict[str, Floats]:
    """Return each of `BOOK_COLUMNS` by day. On a day without a reference all are NaN."""
    losses = (account.lost_kwh[cause] for cause in LossCause)
    books = np.array([account.reference_kwh, account.energy_kwh, *losses])
    books[:, ~np.isfinite(books).all(axis=0)] = np.nan
    return dict(zip(BOOK_COLUMNS, books, strict=True))


def monthly_books(account: EnergyAccount, months: NDArray[np.datetime64]) -> dict[str, Floats]:
    """Sum each of `BOOK_COLUMNS` over each of `months`. Without a day that has a reference, NaN."""
    books = daily_books(account)
    month_of_day = account.day.astype("datetime64[M]")
    counted = np.isfinite(books["reference_kwh"]) & np.isin(month_of_day, months)
    index = np.searchsorted(months, month_of_day[counted])
    has_reference = np.bincount(index, minlength=len(months)) > 0
    return {
        name: np.where(has_reference, np.bincount(index, days[counted], len(months)), np.nan)
        for name, days in books.items()
    }
