"""Prefect's settings, its server and its worker. Prefect is imported only once they are set."""

import asyncio
import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from gridwright.home import home
from gridwright_contracts.access import Access, joined

POOL = "gridwright"

_NO_CALLS_HOME = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def api_url(host: str, port: int, access: Access) -> str:
    return f"{'https' if access.certificate else 'http'}://{joined(host, port)}/api"


def client_settings(environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """For a process that talks to the server at ``PREFECT_API_URL``.

    Prefect keeps its files under Gridwright's home, so the user's own profile is never touched.
    """
    access = Access.from_environment(environment)
    settings = _NO_CALLS_HOME | {
        "PREFECT_HOME": str(home() / "prefect"),
        "PREFECT_PROFILES_PATH": str(home() / "prefect" / "profiles.toml"),
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    }
    if access.token and not {"PREFECT_API_KEY", "PREFECT_API_AUTH_STRING"} & set(environment):
        settings["PREFECT_API_AUTH_STRING"] = f"gridwright:{access.token}"
    if access.authority and not {"PREFECT_API_KEY", "PREFECT_API_SSL_CERT_FILE"} & set(environment):
        settings["PREFECT_API_SSL_CERT_FILE"] = access.authority
    (home() / "prefect").mkdir(parents=True, exist_ok=True)
    return settings


def serve_prefect(host: str, port: int, scratch: Path | None = None) -> None:
    """With a ``scratch`` folder it serves one run: no UI, no scheduler, and nothing is kept."""
    access = Access.from_environment()
    access.allow_listening(host)
    os.environ.update(client_settings())
    database = (scratch or home() / "prefect") / "prefect.db"
    # Migrating an empty database takes seconds, so a private server starts from a copy of one.
    template = home() / "prefect" / f"empty-{version('prefect')}.db"
    if copied := bool(scratch) and template.exists() and not database.exists():
        shutil.copyfile(template, database)
    os.environ.update(
        PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{database}",
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not copied),
        PREFECT_SERVER_DATABASE_TIMEOUT="60",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START=str(not scratch),
        PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS="2",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home() / "prefect" / "ui"),
        # By default any web page could start a flow run here.
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=api_url(host, port, access).removesuffix("/api"),
    )
    if access.token:
        os.environ["PREFECT_SERVER_API_AUTH_STRING"] = f"gridwright:{access.token}"

    import uvicorn
    from prefect.server.api.server import create_app

    if scratch and not copied:
        _keep_template(database, template)
    uvicorn.run(
        create_app(ephemeral=bool(scratch), final=True),
        host=host.strip("[]"),
        port=port,
        log_level="warning",
        ssl_certfile=access.certificate or None,
        ssl_keyfile=access.key or None,
        timeout_graceful_shutdown=2,
    )


def _keep_template(database: Path, template: Path) -> None:
    from prefect.server.database import provide_database_interface

    async def migrate() -> None:
        interface = provide_database_interface()
        await interface.create_db()
        await (await interface.engine()).dispose()

    asyncio.run(migrate())
    draft = template.with_suffix(f".{os.getpid()}")
    with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
        source.backup(copy)
    draft.replace(template)


def serve_worker() -> None:
    """Registers the deployment, then runs each flow run of the pool in a process of its own."""
    from gridwright.stack.discovery import require_prefect

    require_prefect()
    os.environ.setdefault("PREFECT_WORKER_QUERY_SECONDS", "2")

    from gridwright.stack.deployments import register
    from gridwright.stack.worker import Worker

    register()
    asyncio.run(Worker(POOL).start())
