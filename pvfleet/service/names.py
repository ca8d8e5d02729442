"""Translation between real names and what the views hold in their place.

A key is the random identifier of a site or an inverter. A token is the keyed hash of a metadata
value, such as a module brand.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property

from pvfleet.errors import VaultError
from pvfleet.ingest.names import find_inverter, find_site, plain_name
from pvfleet.model.fleet import RegisteredInverter, RegisteredSite
from pvfleet.model.rows import Record, Rows
from pvfleet.service.workspace import Workspace
from pvfleet.store.db.database import Transaction
from pvfleet.store.fleet import catalog, labels, placeholders
from pvfleet.store.fleet.encrypted_columns import VaultLock, open_vault
from pvfleet.vault.cipher import Vault
from pvfleet.vault.identifiers import is_token

UNKNOWN = "unknown"
_ALIASES = {"brand": "module_brand", "model": "module_model", "zone": "climate_zone"}


def resolve_field(name: str, known: Sequence[str]) -> str | None:
    """Find the known field that `name` means, ignoring case and punctuation, or by its alias."""
    matches = (field for field in known if plain_name(field) == plain_name(name))
    alias = _ALIASES.get(name.casefold())
    return name if name in known else next(matches, alias if alias in known else None)


class Names:
    """Looks up and shows names within one transaction. The master key is read only if needed."""

    def __init__(self, workspace: Workspace, transaction: Transaction, *, anonymous: bool) -> None:
        self.anonymous = anonymous
        self._workspace = workspace
        self._transaction = transaction
        self._labels: dict[str, dict[str, str]] = {}

    @cached_property
    def vault(self) -> Vault:
        return open_vault(self._transaction, self._workspace.key_source, VaultLock.READ)

    @cached_property
    def sites(self) -> list[RegisteredSite]:
        """The registered sites and inverters. If anonymous, their keys stand in for names."""
        return catalog.load_fleet(self._transaction, None if self.anonymous else self.vault)

    def display_name(self, key: str) -> str:
        """Return the name of the site or inverter with this key, or the key if anonymous."""
        return self._name_by_key[key]

    def display_value(self, field: str, token: str | None) -> str | None:
        """Return the value behind a token, or the token if anonymous."""
        if self.anonymous or token is None:
            return token
        if field not in self._labels:
            self._labels[field] = labels.by_token(self._transaction, self.vault, field)
        return self._labels[field].get(token, token)

    def token(self, field: str, value: str) -> str:
        """Return the token for a value that the user typed, which may be a token already."""
        if is_token(value) and value in labels.tokens(self._transaction, field):
            return value
        return labels.token_of(self._transaction, self.vault, field, value)

    def find(
        self, site: str | None, inverter: str | None
    ) -> tuple[RegisteredSite, RegisteredInverter | None]:
        """Find a site, and its inverter if given, by name, key or token, or raise InputError."""
        keys_only = all(text in self._name_by_key for text in (site, inverter) if text)
        if keys_only or not self.anonymous:
            sites = self.sites
        else:
            sites = catalog.load_fleet(self._transaction, self.vault)
        site = self._token_to_name("site", site)
        inverter = self._token_to_name("inverter", inverter)
        # A blank name, as from an unset shell variable, must not widen to the whole site.
        if inverter is not None:
            return find_inverter(sites, inverter, site, anonymous=self.anonymous)
        return find_site(sites, site or "", anonymous=self.anonymous), None

    def with_names(self, rows: Rows) -> Rows:
        """Prepend `site` and `inverter` to a view's rows, sort by them, and fill in the brand."""
        records = sorted(map(self.add_names, rows.records()), key=_by_name)
        return Rows.from_records(("site", "inverter", *rows.columns), records)

    def add_names(self, record: Record) -> Record:
        """Add `site` and `inverter`, which are None where the row has no such key."""
        keys = record["site_key"], record["inverter_key"]
        site, inverter = (key and self.display_name(key) for key in keys)
        return record | {
            "site": site,
            "inverter": inverter,
            # A view has the real names once they are disclosed, even for an anonymous command.
            "site_name": site,
            "inverter_name": inverter,
            "module_brand": self.display_value("module_brand", record["module_brand_token"]),
        }

    @cached_property
    def _name_by_key(self) -> dict[str, str]:
        inverters = {i.key: i.name for site in self.sites for i in site.inverters}
        return inverters | {site.key: site.name for site in self.sites}

    def _token_to_name(self, field: str, text: str | None) -> str | None:
        if text and is_token(text):
            return labels.by_token(self._transaction, self.vault, field).get(text, text)
        return text


def _by_name(record: Record) -> tuple[str, str]:
    return record["site"].casefold(), record["inverter"].casefold()


@contextmanager
def snapshot_with_names(
    workspace: Workspace, *, anonymous: bool
) -> Iterator[tuple[Transaction, Names]]:
    """Yield a consistent snapshot of the database, and the names as of that snapshot."""
    delete_placeholders(workspace)
    with workspace.database.snapshot() as transaction:
        yield transaction, Names(workspace, transaction, anonymous=anonymous)


def delete_placeholders(workspace: Workspace) -> None:
    """Make stored values such as "N/A" unknown, if there are any and the master key is at hand."""
    with suppress(VaultError):
        with workspace.with_vault(VaultLock.READ) as (transaction, vault):
            if not placeholders.stored_tokens(transaction, vault):
                return
        with workspace.with_vault(VaultLock.CHANGE) as (transaction, vault):
            placeholders.delete(transaction, vault)
