"""Every setting. Flags come first, then HAZARDLINE_* variables, then a TOML file."""

import os
import tomllib
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from streams.errors import HazardlineError

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NotNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Port = Annotated[int, Field(ge=0, le=65535)]
_PASTED = set("\u00a0\u2018\u2019\u201c\u201d")  # by web pages and word processors
_UPPER = BeforeValidator(lambda text: text.upper() if isinstance(text, str) else text)


class AlertRules(BaseModel):
    """The thresholds for one issuer. Times are event time."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    enabled: bool = True
    move_bp: Positive = 15.0
    move_sigmas: NotNegative = 4.0
    level_bp: Positive = 150.0
    min_points: NotNegative = 0.15
    skew_move_bp: Positive = 3.0
    half_life_seconds: Positive = 1800.0
    warm_up_seconds: NotNegative = 300.0
    hold_seconds: NotNegative = 30.0
    unconfirmed_hold_seconds: NotNegative = 180.0
    clear_fraction: Annotated[float, Field(ge=0, le=1)] = 0.5
    accept_after_seconds: Positive = 5400.0


class AlertSettings(AlertRules):
    """An issuer's override goes over its sector's, which goes over these."""

    sectors: dict[str, AlertRules] = {}
    issuers: dict[str, AlertRules] = {}

    def rules_for(self, issuer: str, sector: str | None) -> AlertRules:
        overrides: dict[str, Any] = {}
        for name, table in ((sector or "", self.sectors), (issuer, self.issuers)):
            for key, rules in table.items():
                # Variables' names reach us in lower case.
                if key.casefold() == name.casefold():
                    overrides |= rules.model_dump(exclude_unset=True)
        return self.model_copy(update=overrides) if overrides else self


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="HAZARDLINE_", env_nested_delimiter="__", env_ignore_empty=True, extra="forbid"
    )

    broker: str = "127.0.0.1:9092"
    topic_prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{0,200}$")] = "hazardline."
    group: str | None = None
    partitions: Annotated[int, Field(ge=1, le=10_000)] | None = None
    replication: Annotated[int, Field(ge=1)] | None = None
    create_topics: bool = True
    compression: Literal["none", "gzip", "snappy", "lz4", "zstd"] = "snappy"
    connect_timeout_seconds: Positive = 10.0
    delivery_timeout_seconds: Positive = 60.0

    security_protocol: Annotated[
        Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], _UPPER
    ] = "PLAINTEXT"
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], _UPPER
    ] = "PLAIN"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    sasl_token_file: Path | None = None
    ssl_cafile: Path | None = None
    ssl_certfile: Path | None = None
    ssl_keyfile: Path | None = None
    ssl_key_password: SecretStr | None = None

    timezone: str = "UTC"
    stale_after_seconds: Positive = 900.0
    same_time_seconds: NotNegative = 5.0
    lateness_seconds: NotNegative = 2.0
    carry_tenors: bool = True
    expire_after_days: Positive = 30.0
    alerts: AlertSettings = AlertSettings()
    webhook_url: SecretStr | None = None
    webhook_format: Literal["json", "slack"] = "json"

    sweep_interval_seconds: NotNegative = 1.0
    detail_interval_seconds: NotNegative = 0.0
    sector_interval_seconds: Positive = 2.0
    session_timeout_seconds: Annotated[float, Field(ge=6, le=300)] = 8.0
    forget_removed_after_seconds: Positive = 604_800.0
    stall_seconds: Positive = 30.0
    http_host: str = "127.0.0.1"
    http_port: Port = 9464

    dashboard_host: str = "127.0.0.1"
    dashboard_port: Port = 8050
    dashboard_token: SecretStr | None = None
    dashboard_history: Path | None = None
    dashboard_writes: bool = False

    log_format: Literal["text", "json"] = "text"
    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], _UPPER] = "INFO"

    @field_validator("broker")
    @classmethod
    def _check_broker(cls, broker: str) -> str:
        addresses = [address.strip() for address in broker.split(",")]
        for address in addresses:
            host, _, port = address.rpartition(":")
            if not host or set(host) & set("/@ ") or not (port.isdecimal() and int(port) < 65536):
                raise ValueError("should be HOST:PORT, or several with commas between them")
        return ",".join(addresses)

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a zone such as UTC or America/New_York") from None
        return name

    @field_validator("webhook_url")
    @classmethod
    def _check_webhook(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("http://", "https://")):
            raise ValueError("should start with http:// or https://")
        return url

    @model_validator(mode="after")
    def _check_sasl(self) -> Self:
        if self.sasl_mechanism == "OAUTHBEARER":
            if not self.sasl_token_file:
                raise ValueError("OAUTHBEARER needs sasl_token_file")
        elif "SASL" in self.security_protocol and not (self.sasl_username and self.sasl_password):
            raise ValueError(f"{self.security_protocol} needs sasl_username and sasl_password")
        return self

    @property
    def zone(self) -> tzinfo:
        return UTC if self.timezone == "UTC" else ZoneInfo(self.timezone)

    @property
    def group_id(self) -> str:
        return self.group or f"{self.topic_prefix}workers"

    def topic(self, name: str) -> str:
        return self.topic_prefix + name


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """A flag that is None was not given."""
    if config is None and os.environ.get("HAZARDLINE_CONFIG"):
        config = Path(os.environ["HAZARDLINE_CONFIG"])
    try:
        values = _merged(_read_toml(config) if config else {}, EnvSettingsSource(Settings)())
        return Settings(**_merged(values, {k: v for k, v in flags.items() if v is not None}))
    except SettingsError as error:
        raise HazardlineError(f"a HAZARDLINE_ variable cannot be read: {error}") from None
    except ValidationError as error:
        # Values stay out of the message, since some are secrets.
        causes = [
            (".".join(map(str, each["loc"])) or "settings")
            + ": "
            + ("is not a setting" if each["type"] == "extra_forbidden" else each["msg"])
            for each in error.errors()
        ]
        raise HazardlineError("; ".join(causes).replace("Value error, ", "")) from None


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: _merged(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return under | over | nested


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (BOM_UTF16_LE, BOM_UTF16_BE) else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise HazardlineError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise HazardlineError(f"{path} is not UTF-8 or UTF-16: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        pasted = "; retype its no-break spaces and curly quotes" * bool(_PASTED & set(text))
        raise HazardlineError(f"{path} is not valid TOML: {error}{pasted}") from None
