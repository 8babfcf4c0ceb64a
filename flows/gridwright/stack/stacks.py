"""Whole stacks: a lasting one for `up`, and a private one for a single run."""

import json
import os
import secrets
import shutil
import socket
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from filelock import Timeout

from gridwright.home import home
from gridwright.services import variable
from gridwright.stack.discovery import (
    prefect_answers,
    service_answers,
    settings_in_force,
    stack_file,
    stack_lock,
)
from gridwright.stack.orchestration import api_url, client_settings
from gridwright.stack.supervisor import Supervisor
from gridwright_contracts.access import PORTS, Access, joined
from gridwright_core.errors import GridwrightError, InputError

_LOOPBACK = "127.0.0.1"
_ACCESS = [f"GRIDWRIGHT_{name}" for name in ("TOKEN", "TLS_CERT", "TLS_KEY", "TLS_CA", "INSECURE")]


def free_ports(host: str, wanted: list[int]) -> list[int]:
    """The ports wanted, with any free one in place of 0."""
    with ExitStack() as stack:
        family, ports = socket.AF_INET6 if ":" in host else socket.AF_INET, []
        for port in wanted:
            try:
                held = socket.create_server((host.strip("[]"), port), family=family)
            except OSError as error:
                cause = f"nothing can listen there ({os.strerror(error.errno or 0)})"
                cure = "Choose another with --port or --service-port; 0 takes any that is free"
                raise GridwrightError.at(joined(host, port), cause, cure) from None
            ports.append(stack.enter_context(held).getsockname()[1])
        return ports


def _without_prefect(environment: Mapping[str, str]) -> dict[str, str]:
    """A server of our own takes none of the user's Prefect settings, such as their database."""
    return {name: value for name, value in environment.items() if not name.startswith("PREFECT_")}


def _bypass_proxies(settings: dict[str, str], host: str) -> None:
    for name in ("no_proxy", "NO_PROXY"):
        settings[name] = ",".join(filter(None, (settings.get(name), host)))


@contextmanager
def stack_for_run(folder: Path) -> Iterator[Callable[[], None]]:
    """Point this process at a stack, starting privately whichever half is not up.

    Yields a function that waits until it is ready, so that the caller can load Prefect meanwhile.
    """
    settings, waits = settings_in_force(), {}
    *ports, prefect_port = free_ports(_LOOPBACK, [0] * (len(PORTS) + 1))
    own_services = not any(settings.get(variable(name)) for name in PORTS)
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="prefect-", dir=folder))
        supervisor = stack.enter_context(Supervisor(folder / "logs", grace_s=0))
        plain = {name: value for name, value in settings.items() if name not in _ACCESS}
        # Other users of this machine can reach loopback too.
        private = plain | {"GRIDWRIGHT_TOKEN": secrets.token_urlsafe()}
        if not settings.get("PREFECT_API_URL"):
            server = _without_prefect(private)
            server["PREFECT_API_URL"] = api_url(_LOOPBACK, prefect_port, Access())
            supervisor.start("prefect", ["prefect", _LOOPBACK, str(prefect_port), scratch], server)
            waits["prefect"] = partial(prefect_answers, server)
            prefect = {"PREFECT_API_URL": server["PREFECT_API_URL"], **client_settings(server)}
            settings = _without_prefect(settings) | prefect
            _bypass_proxies(settings, _LOOPBACK)
        else:
            settings |= client_settings(settings)
        if own_services:
            addresses = {
                variable(n): joined(_LOOPBACK, p) for n, p in zip(PORTS, ports, strict=True)
            }
            settings = {k: v for k, v in settings.items() if k not in _ACCESS} | addresses
            settings["GRIDWRIGHT_TOKEN"] = private["GRIDWRIGHT_TOKEN"]
            for name, port in zip(PORTS, ports, strict=True):
                supervisor.start(name, [name, _LOOPBACK, str(port)], settings)
                waits[name] = partial(service_answers, name, settings)
        os.environ.clear()
        os.environ.update(settings)

        def wait() -> None:
            for name, is_ready in waits.items():
                supervisor.wait_until(name, is_ready)
            supervisor.keep_alive()

        yield wait
    for leftover in folder.glob("prefect-*"):
        shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def lasting_stack(
    host: str, prefect_port: int, service_port: int, evaluators: int, tell: Callable[[str], None]
) -> Iterator[dict[str, str]]:
    """Yields the addresses. The services take consecutive ports, further evaluators last."""
    access = Access.from_environment()
    access.allow_listening(host)
    roles = {name: name for name in PORTS}
    roles |= {f"evaluator-{number}": "evaluator" for number in range(2, evaluators + 1)}
    reached = {"0.0.0.0": _LOOPBACK, "::": "::1"}.get(host, host)
    with ExitStack() as stack:
        try:
            stack.enter_context(stack_lock(timeout_s=1))
        except Timeout:
            cure = "Stop it, or give this one another GRIDWRIGHT_HOME"
            raise InputError.at(home(), "a stack is up here already", cure) from None
        stack_file().unlink(missing_ok=True)
        wanted = [service_port and service_port + offset for offset in range(len(roles))]
        *ports, prefect_port = free_ports(host, [*wanted, prefect_port])
        port_of = dict(zip(roles, ports, strict=True))
        addresses = {
            variable(role): ",".join(joined(reached, port_of[n]) for n in roles if roles[n] == role)
            for role in PORTS
        } | {"PREFECT_API_URL": api_url(reached, prefect_port, access)}
        shared = addresses | {name: _absolute(name) for name in _ACCESS if name in os.environ}
        settings = _without_prefect(os.environ) | shared | {"GRIDWRIGHT_HOME": str(home())}
        _bypass_proxies(settings, reached)

        def publish() -> None:
            draft = stack_file().with_suffix(".draft")
            draft.touch(0o600)  # it may hold the token
            draft.write_text(json.dumps({"settings": shared, "pids": supervisor.pids}, indent=2))
            draft.replace(stack_file())

        def restarted(name: str) -> None:
            publish()
            tell(f"Restarted {name}, which had stopped.")

        stack.callback(stack_file().unlink, missing_ok=True)
        supervisor = stack.enter_context(Supervisor(home() / "logs", 8, restarted))
        supervisor.start("prefect", ["prefect", host, str(prefect_port)], settings)
        for name, role in roles.items():
            supervisor.start(name, [role, host, str(port_of[name])], settings)
        for name, role in roles.items():
            alone = settings | {variable(role): joined(reached, port_of[name])}
            supervisor.wait_until(name, partial(service_answers, role, alone))
        supervisor.wait_until("prefect", partial(prefect_answers, settings))
        supervisor.start("worker", ["worker"], settings)
        os.environ.clear()
        os.environ.update(settings | client_settings(settings))
        from gridwright.stack.deployments import register

        register()
        publish()
        supervisor.keep_alive()
        yield addresses


def _absolute(name: str) -> str:
    value = os.environ[name]
    return str(Path(value).resolve()) if value and "_TLS_" in name else value
