"""Finds a stack that is up: by the settings in the environment, or by the file that `up` keeps."""

import json
import os
import ssl
import urllib.request
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from filelock import FileLock, Timeout

from gridwright.home import home
from gridwright.services import channel_to
from gridwright.stack.orchestration import client_settings
from gridwright_contracts.access import Access
from gridwright_core.errors import UnavailableError


def stack_file() -> Path:
    return home() / "stack.json"


def stack_lock(timeout_s: float = 0) -> FileLock:
    """Held for as long as `up` runs, so a file that it left behind misleads nobody."""
    home().mkdir(parents=True, exist_ok=True)
    return FileLock(home() / "stack.lock", timeout=timeout_s)


def settings_in_force() -> dict[str, str]:
    """The environment, with the settings of a stack that is up wherever it has none."""
    found: dict[str, str] = {}
    if stack_file().exists():
        try:
            with stack_lock():
                stack_file().unlink(missing_ok=True)
        except Timeout:
            found = json.loads(stack_file().read_text())["settings"]
    return found | {name: value for name, value in os.environ.items() if value or name not in found}


def require_prefect() -> None:
    """Point this process at the Prefect server that is up."""
    settings = settings_in_force()
    if not settings.get("PREFECT_API_URL"):
        cure = "Start one with: gridwright up. Or set PREFECT_API_URL"
        raise UnavailableError.at("Prefect", "no server is up", cure)
    os.environ.update(settings | client_settings(settings))


def service_answers(service: str, settings: Mapping[str, str]) -> bool:
    with closing(channel_to(service, settings)) as channel:
        return channel.is_serving()


def prefect_answers(settings: Mapping[str, str]) -> bool:
    url, authority = (
        settings.get("PREFECT_API_URL", ""),
        Access.from_environment(settings).authority,
    )
    handlers: list[urllib.request.BaseHandler] = [urllib.request.ProxyHandler({})]
    if url.startswith("https"):
        context = ssl.create_default_context(cafile=authority or None)
        handlers.append(urllib.request.HTTPSHandler(context=context))
    try:
        with urllib.request.build_opener(*handlers).open(f"{url.rstrip('/')}/health", timeout=2):
            return True
    except (OSError, ValueError):
        return False
