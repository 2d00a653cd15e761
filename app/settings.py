"""Settings, from ORBITRIM_* environment variables. docs/deployment.md describes each."""

import os
import sys
from pathlib import Path

from pydantic import DirectoryPath, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="ORBITRIM_", env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    published_on: str | None = None
    api_key: SecretStr | None = None
    workers: int = Field(default_factory=usable_cores, ge=1)
    queue_size: int = Field(32, ge=0)
    default_budget_s: float = Field(10.0, gt=0)
    max_budget_s: float = Field(300.0, gt=0)
    max_body_bytes: int = Field(40 * 2**20, ge=1)
    upload_timeout_s: float = Field(10.0, gt=0, le=1e6)
    max_candidates: int = Field(1_100_000, ge=1)
    max_span_days: float = Field(380.0, gt=0)
    data_dir: DirectoryPath | None = None  # Only checked here: app.astro.tables reads it.
    archive_dir: Path | None = None

    @field_validator("archive_dir")
    @classmethod
    def _not_a_file(cls, folder: Path | None) -> Path | None:
        if folder is not None and os.path.isfile(folder):
            raise ValueError("it is a file, and not a folder")
        return folder

    @field_validator("api_key")
    @classmethod
    def _not_blank(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not key.get_secret_value().strip():
            raise ValueError("it is blank")
        return key


def from_environment() -> Settings:
    """Ends the program with a message if a variable is wrong."""
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = f"ORBITRIM_{str(first['loc'][0]).upper()}"
        print(f"orbitrim: {name}: {first['msg']}; correct or unset it", file=sys.stderr)
        raise SystemExit(2) from None
