"""Where pvfleet keeps things, when it runs and whom it calls, from `PVFLEET_*` variables."""

import os
from pathlib import Path

import platformdirs
from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    """The environment's settings. Arguments override it, and an empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="PVFLEET_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("pvfleet"))
    database_url: SecretStr | None = None
    #: The folder of PostgreSQL's programs for the embedded server. None means to look for one.
    postgres_bin: Path | None = None
    key: SecretStr | None = None
    key_file: Path | None = None
    schedule: str = "0 2 * * *"
    schedule_timezone: str = "UTC"
    #: Apprise URLs, which hold passwords and tokens.
    notify: SecretStr | None = None
    #: `serve` gives the report to whoever has this, and without it to no one.
    report_password: SecretStr | None = None
    #: None means the service's own address. Another may hold a password.
    open_meteo_url: SecretStr | None = None
    open_meteo_key: SecretStr | None = None
    nasa_power_url: SecretStr | None = None

    @field_validator("home", "key_file", "postgres_bin")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        # pathlib's expanduser raises on `~name` if there is no such user.
        return Path(os.path.expanduser(path)).absolute() if path else None  # noqa: PTH111
