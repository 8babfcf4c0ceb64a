"""A supervised process. It ends, with all that it started, when its supervisor does."""

import os
import signal
import sys
import threading
from pathlib import Path

from gridwright_core.errors import GridwrightError


def _follow_supervisor(pipe: int) -> None:
    """The pipe closes even if the supervisor is killed outright."""
    while os.read(pipe, 1):
        pass
    if hasattr(os, "killpg"):
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def main(role: str, host: str = "", port: str = "0", scratch: str = "") -> None:
    threading.Thread(target=_follow_supervisor, args=(os.dup(0),), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if role == "worker":
        from gridwright.stack.orchestration import serve_worker

        serve_worker()
    elif role == "prefect":
        from gridwright.stack.orchestration import serve_prefect

        serve_prefect(host, int(port), Path(scratch) if scratch else None)
    else:
        from gridwright.stack.serving import serve

        serve(role, host, int(port))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except GridwrightError as error:
        sys.exit(str(error))
