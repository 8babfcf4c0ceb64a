"""The manual is true: its commands and snippets run, and its reference matches the code.

A fenced block runs unless the line above it is `<!-- not run -->`. One under `<!-- file: NAME -->`
is saved as that file first. A page's blocks run in order, in one folder.
"""

import gzip
import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

import gridwright
from gridwright.bundled import EXAMPLES
from gridwright.cli import app
from tests.support import reference
from tests.support.cases import ROOT

PAGES = [ROOT / "README.md", *sorted(reference.DOCS.glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- (.*) -->\n)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_blocks_run_and_its_links_lead_somewhere(page, home):
    text, names = page.read_text("utf-8"), {}
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for note, language, code in BLOCK.findall(text):
        if note.startswith("file: "):
            Path(note.removeprefix("file: ")).write_text(code, "utf-8")
        elif note == "not run" or language == "text":
            continue
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-e", "-c", code],
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, code + done.stderr
        elif language == "sql":
            if not home.exists():
                home.mkdir()
                stored = (ROOT / "tests/fixtures/results-v1.duckdb.gz").read_bytes()
                (home / "results.duckdb").write_bytes(gzip.decompress(stored))
            assert len(next(iter(gridwright.query(code).values()))), code
        else:
            assert language == "python", code
            exec(code, names)


def test_the_reference_is_current():
    assert [
        path.name for path, text in reference.current().items() if path.read_text("utf-8") != text
    ] == []


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_schema_accepts_each_example_and_refuses_a_misspelt_key(example):
    schema = json.loads((reference.DOCS / "study.schema.json").read_text("utf-8"))
    study = tomllib.loads(EXAMPLES[example].read_text("utf-8"))
    jsonschema.validate(study, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(study | {"serach": {}}, schema)


def test_every_command_and_public_name_is_documented():
    commands, api = (
        (reference.DOCS / name).read_text("utf-8") for name in ("commands.md", "python.md")
    )
    assert [
        c.callback.__name__
        for c in app.registered_commands
        if f"`{c.callback.__name__}" not in commands
    ] == []
    assert [name for name in gridwright.__all__ if f"`{name}" not in api] == []
