"""Encryption and tokens, under a data key and a token key that the master key wraps."""

import hmac
import secrets
from dataclasses import dataclass, field, replace
from typing import Self

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from pvfleet.errors import VaultError
from pvfleet.vault.identifiers import TOKEN_LENGTH, canonical
from pvfleet.vault.keyring import Keyring

_FORMAT = b"\x01"
_KEY_BYTES = 32
_NONCE_BYTES = 12
# Plaintext is padded to a multiple of this, so that a brand cannot be told by its length.
_BLOCK_BYTES = 64
_WRAPPING = b"pvfleet vault"


@dataclass(frozen=True)
class Vault:
    data_key: bytes = field(repr=False)
    token_key: bytes = field(repr=False)

    @classmethod
    def generate(cls) -> Self:
        return cls(secrets.token_bytes(_KEY_BYTES), secrets.token_bytes(_KEY_BYTES))

    @classmethod
    def unwrap(cls, wrapped: bytes, keyring: Keyring, origin: str) -> Self:
        """Open with whichever key fits, current or retired."""
        for master_key in keyring.keys:
            keys = _decrypt(_wrapping_key(master_key), wrapped, _WRAPPING)
            if keys is not None:
                return cls(keys[:_KEY_BYTES], keys[_KEY_BYTES:])
        raise VaultError(
            f"Wrong key: the key in {origin} is not this database's. Point PVFLEET_KEY_FILE or "
            "PVFLEET_KEY at the right one."
        )

    def wrap(self, keyring: Keyring) -> bytes:
        return _encrypt(_wrapping_key(keyring.keys[0]), self.data_key + self.token_key, _WRAPPING)

    def rotated(self) -> Self:
        """A new data key with the same token key, so that no token changes."""
        return replace(self, data_key=secrets.token_bytes(_KEY_BYTES))

    def seal(self, text: str, place: str) -> bytes:
        """Encrypt text so that it opens only in this place: its row and field."""
        plain = text.encode(errors="surrogatepass") + b"\x80"
        return _encrypt(self.data_key, plain + bytes(-len(plain) % _BLOCK_BYTES), place.encode())

    def open(self, sealed: bytes, place: str) -> str:
        plain = _decrypt(self.data_key, sealed, place.encode())
        if plain is None:
            raise VaultError(
                f"The encrypted value at {place} was altered, or moved from another row. "
                "Restore a backup."
            )
        return plain.rstrip(b"\0")[:-1].decode(errors="surrogatepass")

    def token(self, field: str, value: str) -> str:
        """A stand-in for a field's value, the same whatever its case and spacing."""
        return self.exact_token(canonical(field), canonical(value))

    def exact_token(self, field: str, value: str) -> str:
        """A stand-in for a value in which case matters, such as a path."""
        message = f"{len(field)}:{field}{value}".encode(errors="surrogatepass")
        return hmac.new(self.token_key, message, "sha256").hexdigest()[:TOKEN_LENGTH]


def _wrapping_key(master_key: str) -> bytes:
    return HKDF(SHA256(), _KEY_BYTES, salt=None, info=_WRAPPING).derive(master_key.encode())


def _encrypt(key: bytes, plain: bytes, place: bytes) -> bytes:
    nonce = secrets.token_bytes(_NONCE_BYTES)
    return _FORMAT + nonce + AESGCM(key).encrypt(nonce, plain, _FORMAT + place)


def _decrypt(key: bytes, sealed: bytes, place: bytes) -> bytes | None:
    version, nonce, body = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
    try:
        return AESGCM(key).decrypt(nonce, body, version + place)
    except (InvalidTag, ValueError):
        return None
