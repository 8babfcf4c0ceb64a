"""The command line as a real process, and what it leaves behind."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

GRIDWRIGHT = str(Path(sys.executable).with_name("gridwright"))


def gridwright(*arguments, status=0, env=None):
    done = subprocess.run(
        [GRIDWRIGHT, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=600,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def as_json(*arguments, **options):
    return json.loads(gridwright(*arguments, "--json", **options).stdout)


@contextmanager
def started(*arguments, env=None, program=GRIDWRIGHT, folder="."):
    """In the background, with its output in files that ``out`` and ``err`` name."""
    stem = Path(folder, f"process-{time.monotonic_ns()}").resolve()
    with stem.with_suffix(".out").open("w") as out, stem.with_suffix(".err").open("w") as err:
        process = subprocess.Popen(
            [program, *map(str, arguments)], stdout=out, stderr=err, env=os.environ | (env or {})
        )
    process.out, process.err = stem.with_suffix(".out"), stem.with_suffix(".err")
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(60)
        process.kill()
        process.wait()


def result_of(process):
    assert process.wait(300) == 0, process.err.read_text()
    assert "Traceback" not in process.err.read_text()
    return json.loads(process.out.read_text())


def until(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def living_in(home):
    """The processes that were started with this home."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            ours = process.environ().get("GRIDWRIGHT_HOME") == str(home)
            if ours and process.pid != os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def assert_none_living_in(home, seconds=20):
    psutil.wait_procs(living_in(home), seconds)
    assert [process.cmdline() for process in living_in(home)] == []


@contextmanager
def holding(database, read_only=True):
    """Another program has the database open."""
    opening = f"held = duckdb.connect({str(database)!r}, {read_only})"
    script = f"import duckdb, time; {opening}; print('open', flush=True); time.sleep(600)"
    with started("-c", script, program=sys.executable) as holder:
        until(holder.out.read_text)
        yield
