"""The methods of `Fleet` for keys, backups and readers' logins."""

from pathlib import Path
from warnings import warn

import pandas as pd

from pvfleet.service.admin import backups, keys, logins
from pvfleet.service.admin.dashboard import write_dashboard
from pvfleet.service.fleet.connection import CALLER, AnyPath, FleetConnection


class AdminMethods(FleetConnection):
    def token(self, field: str, value: str) -> str:
        """Return the token that stands in SQL for `value` of a field such as "module_brand".

        Case and spacing do not matter. Raises InputError if `field` is not an encrypted field.
        """
        return keys.token(self._workspace, field, value)

    def disclose(self, field: str) -> None:
        """Store the values of an encrypted field in clear, so that SQL readers see them.

        This covers inverters registered later, and every backup made from now on. Raises InputError
        if `field` is not an encrypted field.
        """
        keys.disclose(self._workspace, field)

    def conceal(self, field: str) -> None:
        """Undo `disclose`. Backups and copies made in the meantime still hold the values."""
        keys.conceal(self._workspace, field)

    def rotate_key(self, new_key_file: AnyPath | None = None) -> Path:
        """Encrypt everything again under a new master key, and return the file that holds it.

        Tokens stay the same, and the file keeps the retired keys, for older backups. The current
        key file is rewritten unless `new_key_file` is given; after that, open a new Fleet with it
        as `key_file`. Raises VaultError if that file exists, or if none is given and the key is a
        variable or a read-only file.
        """
        return keys.rotate(self._workspace, Path(new_key_file) if new_key_file else None)

    def backup(self, file: AnyPath) -> None:
        """Save a snapshot of the whole database in `file`, even while other work is running.

        Readers' logins and the master key are left out, and restored names are unreadable without
        that key. Raises InputError rather than replace a file that is no backup, or any file with a
        backup of an empty database.
        """
        backups.back_up(self._database, Path(file))

    def restore(self, file: AnyPath, *, overwrite: bool = False) -> None:
        """Replace the database's contents with a backup, in one transaction.

        Reading names afterwards takes the original master key. Raises InputError if `file` is not a
        valid backup, or if the database holds a site and `overwrite` is not set. Raises BusyError
        during a recompute.
        """
        backups.restore(self._database, Path(file), overwrite=overwrite)

    def add_reader(self, name: str) -> str:
        """Create a PostgreSQL login that can read only the `reporting` views, and return its URL.

        The URL holds the password, which cannot be shown again. BI tools reach the embedded server
        after `pvfleet db start --port PORT`. Raises InputError if `name` is invalid or taken.
        """
        return logins.add_reader(self._workspace, name).url

    def readers(self) -> pd.DataFrame:
        """Return the logins that `add_reader` has created, in the column `reader`."""
        return logins.list_readers(self._workspace).to_frame()

    def remove_reader(self, name: str) -> None:
        """Delete a reader's login, with immediate effect. Raises InputError if there is none."""
        logins.remove_reader(self._workspace, name)

    def dashboard(self, file: AnyPath, *, reader: str) -> None:
        """Write a zip that Apache Superset imports as a dashboard, connected as the login `reader`.

        It holds the server's address, but no password and no data: Superset asks for the password
        from `add_reader`. Notes, such as on names that are not disclosed, come as Python warnings.
        Raises InputError if there is no such reader, or if `file` cannot be written or is anything
        but an earlier bundle.
        """
        for note in write_dashboard(self._workspace, Path(file), reader):
            warn(note, stacklevel=CALLER)
