"""The methods of `Fleet` that put mistakes right, and record work on an array."""

from datetime import date

from pvfleet.model.fleet import EquipmentChange
from pvfleet.service.fleet.connection import FleetConnection
from pvfleet.service.loading import corrections
from pvfleet.service.loading.changes import record_change, undo_change
from pvfleet.service.loading.corrections import CorrectionTarget, Period, find_target, parse_day


class CorrectionMethods(FleetConnection):
    def rename(self, new: str, *, site: str, inverter: str | None = None) -> None:
        """Rename a site or, given `inverter`, that inverter. Its key, readings and results stay.

        Raises InputError if the name `new` is blank or already taken.
        """
        corrections.rename(self._workspace, self._target(site, inverter), new)

    def remove(
        self,
        *,
        site: str,
        inverter: str | None = None,
        period: tuple[date | str, date | str] | None = None,
    ) -> None:
        """Delete a site or, given `inverter`, that inverter, for good and without asking.

        With `period`, only the readings of those days are deleted, including a whole site's
        weather. It is the first and the last day in the site's time zone, as dates or as text like
        "2024-03-31". An invalid period raises InputError.
        """
        target = self._target(site, inverter)
        if period is None:
            corrections.remove(self._workspace, target)
        else:
            corrections.remove_readings(self._workspace, target, Period.of(*period))

    def exclude(
        self,
        *,
        site: str,
        inverter: str | None = None,
        period: tuple[date | str, date | str],
        reason: str = "",
        undo: bool = False,
    ) -> None:
        """Leave a period of a site, or of one `inverter`, out of the analysis.

        The readings stay, and still count as energy. `period` is as for `remove`. `reason` is
        required, and is stored encrypted. `undo` needs no reason, and cancels an exclusion of
        exactly this period. Raises InputError for an invalid period, a blank reason or nothing to
        undo.
        """
        target, days = self._target(site, inverter), Period.of(*period)
        if undo:
            corrections.undo_exclusion(self._workspace, target, days)
        else:
            corrections.exclude(self._workspace, target, days, reason)

    def change(
        self,
        *,
        site: str,
        inverter: str,
        on: date | str,
        reason: str = "",
        dc_capacity_kw: float | None = None,
        ac_capacity_kw: float | None = None,
        undo: bool = False,
    ) -> None:
        """Record work on an array, such as an extension, a new inverter or a repair.

        `on` is the first day after the work, in the site's time zone. A capacity that is given is
        in force from then on, and the `robust` method allows a step there. `reason` is required,
        and is stored encrypted. A second change on one day replaces the first, and `undo` deletes
        it. Raises InputError for an invalid date or capacity, a blank reason or nothing to undo.
        """
        target = find_target(self._workspace, site, inverter or "", anonymous=self._anonymous)
        change = EquipmentChange(parse_day(on), dc_capacity_kw, ac_capacity_kw)
        if undo:
            undo_change(self._workspace, target, change.on)
        else:
            record_change(self._workspace, target, change, reason)

    def _target(self, site: str, inverter: str | None) -> CorrectionTarget:
        return find_target(self._workspace, site, inverter, anonymous=self._anonymous)
