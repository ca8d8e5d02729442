"""Energy accounts with round figures, stored as a recompute stores them."""

from contextlib import closing
from dataclasses import fields, replace

import numpy as np

from pvfleet.model.energy import EnergyAccount, LossCause
from pvfleet.model.results import InverterAnalysis, Monthly
from pvfleet.store.db.database import Database
from pvfleet.store.results import results, staleness
from tests.support.databases import value


def account(first, last, reference=100.0, washing_kwh=None, **lost):
    """Every day has the same `reference` and losses, unless they are arrays. The rest is energy.

    A day whose reference is NaN produces 50 kWh.
    """
    day = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    reference = np.full(len(day), reference, float)
    losses = {cause: 0 * reference + lost.get(cause, 0) for cause in LossCause}
    return EnergyAccount(
        day=day,
        energy_kwh=np.nan_to_num(reference - sum(losses.values()), nan=50),
        reference_kwh=reference,
        lost_kwh=losses,
        insolation_kwh_m2=np.full(len(day), 5.0),
        soiling_ratio=1 - losses[LossCause.SOILING] / reference,
        coverage_pct=np.full(len(day), 100.0),
        washing_kwh=washing_kwh,
        usual_kwh_per_day=100.0,
    )


def analysis_of(books, capacity_kw=25.0, events=()):
    months, month_of_day = np.unique(books.day.astype("datetime64[M]"), return_inverse=True)
    energy = np.bincount(month_of_day, np.nan_to_num(books.energy_kwh))
    insolation = np.bincount(month_of_day, np.nan_to_num(books.insolation_kwh_m2))
    blank = {field.name: np.full(len(months), np.nan) for field in fields(Monthly)}
    monthly = replace(
        Monthly(**blank),
        month=months,
        month_age=np.arange(len(months)),
        usable_days=np.bincount(month_of_day),
        irradiance_source=("poa",) * len(months),
        energy_kwh=energy,
        insolation_kwh_m2=insolation,
        capacity_kw=np.full(len(months), capacity_kw),
        pr_energy_kwh=energy,
        pr_nameplate_kwh=capacity_kw * insolation,
    )
    return InverterAnalysis(
        key="",
        dc_capacity_kw=capacity_kw,
        capacity_estimated=False,
        monthly=monthly,
        rates=(),
        events=tuple(events),
        readings=0,
        masked={},
        account=books,
    )


def store(fleet, url, inverter, analysis, write=results.write):
    """Store the analysis of the inverter of that name, and return the inverter's key."""
    key = fleet.rates(inverter=inverter)["inverter_key"][0]
    inverter_id = value(url, "SELECT id FROM pvfleet.inverters WHERE key = %s", [key])
    with closing(Database(url)) as database, database.transaction() as transaction:
        staleness.store_methods(transaction)
        write(transaction, inverter_id, analysis)
    return key
