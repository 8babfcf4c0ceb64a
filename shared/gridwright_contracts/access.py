"""Who may reach a service, and how. Anything but loopback needs TLS and a token."""

import ipaddress
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gridwright_core.errors import InputError

MAX_MESSAGE_BYTES = 256 * 2**20
PORTS = {"evaluator": 50551, "scenarios": 50552, "optimizer": 50553, "decision": 50554}


@dataclass(frozen=True)
class Access:
    """A server shows ``certificate`` and ``key``. A client trusts ``authority``."""

    token: str = ""
    certificate: str = ""
    key: str = ""
    authority: str = ""
    insecure: bool = False

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        token, certificate, key, authority, insecure = (
            environment.get(f"GRIDWRIGHT_{name}", "").strip()
            for name in ("TOKEN", "TLS_CERT", "TLS_KEY", "TLS_CA", "INSECURE")
        )
        if not (token.isascii() and token.isprintable()):
            raise InputError.at("GRIDWRIGHT_TOKEN", "it is not plain text", "Use printable ASCII")
        if bool(certificate) != bool(key):
            cure = "Set both GRIDWRIGHT_TLS_CERT and GRIDWRIGHT_TLS_KEY"
            raise InputError.at("TLS", "a certificate goes with its key", cure)
        opted_out = insecure.lower() in ("1", "true", "yes")
        return cls(token, certificate, key, authority or certificate, opted_out)

    def allow_listening(self, host: str) -> None:
        self._allow(host, self.certificate, "GRIDWRIGHT_TLS_CERT, GRIDWRIGHT_TLS_KEY")

    def allow_dialling(self, host: str) -> None:
        self._allow(host, self.authority, "GRIDWRIGHT_TLS_CA")

    def _allow(self, host: str, tls: str, settings: str) -> None:
        if not (is_loopback(host) or self.insecure or (tls and self.token)):
            raise InputError.at(
                host,
                "an address other than loopback needs TLS and a token",
                f"Set {settings} and GRIDWRIGHT_TOKEN; or, on a network that you trust, "
                "GRIDWRIGHT_INSECURE=1",
            )


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def joined(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host and "[" not in host else f"{host}:{port}"


def read_pem(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        cause = f"the TLS file cannot be read ({error.strerror})"
        raise InputError.at(path, cause, "Check the path and its permissions") from None
