"""The parts of the manual that come from the code. `make docs` writes them."""

import json
import re
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from gridwright_core.metrics import METRICS
from gridwright_core.store.connection import connect
from gridwright_core.study.goals import Bound
from gridwright_core.study.study import StudyFile
from tests.support.cases import ROOT

DOCS = ROOT / "docs"


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()) for cell in line) + " |" for line in lines
    )


def _within(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from _within(argument)


def _sections(model, heading, seen):
    rows, nested = [], []
    for name, field in model.model_fields.items():
        kinds = list(_within(field.annotation))
        models = [
            k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel) and k is not Bound
        ]
        path = f"{heading.partition(' ')[0]}.{name}".lstrip(".")
        nested += [(own, path + f" ({own.__name__.lower()})" * (len(models) > 1)) for own in models]
        if not field.description:
            continue
        words = [
            json.dumps(word)
            for kind in kinds
            if get_origin(kind) is Literal
            for word in get_args(kind)
        ]
        default = "required" if field.is_required() else ""
        if not default and not field.default_factory and field.default not in (None, ()):
            default = f"`{json.dumps(field.default)}`"
        choices = f"One of `{'`, `'.join(words)}`. " * (len(words) > 1)
        same = (
            f" The keys are those of `{seen[models[0]]}`." if models and models[0] in seen else ""
        )
        rows.append([f"`{name}`", default, choices + field.description + same])
        for own, title in nested:
            seen.setdefault(own, title)
    title = (
        f"`{heading.partition(' ')[0]}` {heading.partition(' ')[2]}".strip()
        if heading
        else "Top level"
    )
    yield f"### {title}\n\n{' '.join(model.__doc__.split())}"
    yield _table(["Key", "Default", "Meaning"], rows)
    for own, title in nested:
        if seen.setdefault(own, title) == title:
            yield from _sections(own, title, seen)


def study_keys():
    return "\n\n".join(_sections(StudyFile, "", {}))


def metrics():
    rows = [
        [
            f"`{m.name}`",
            m.unit,
            m.better,
            f"{m.label}. {m.meaning}",
            ", ".join(need.name.lower() for need in m.needs),
        ]
        for m in METRICS.values()
    ]
    needs = {need.name.lower(): need.value for m in METRICS.values() for need in m.needs}
    return (
        _table(["Metric", "Unit", "Better", "Meaning", "Needs"], rows)
        + "\n\n"
        + _table(["Need", "To meet it"], needs.items())
    )


def tables():
    query = """
        SELECT table_name, any_value(coalesce(t.comment, v.comment)),
            string_agg('`' || column_name || '`', ', ' ORDER BY column_index)
                FILTER (column_name <> 'run_id')
        FROM duckdb_columns c LEFT JOIN duckdb_tables t USING (table_name)
            LEFT JOIN duckdb_views v ON view_name = table_name
        WHERE table_name <> 'schema_version' GROUP BY ALL ORDER BY min(c.table_oid)
    """
    with (
        tempfile.TemporaryDirectory() as folder,
        connect(Path(folder, "empty.duckdb"), write=True) as connection,
    ):
        rows = [(f"`{name}`", *rest) for name, *rest in connection.sql(query).fetchall()]
    return _table(["Table", "Holds", "Columns besides `run_id`"], rows)


def current():
    """Each file's text as it should be."""
    files = {
        DOCS / "study.schema.json": json.dumps(
            StudyFile.model_json_schema(), indent=1, ensure_ascii=False
        )
        + "\n"
    }
    for name, make in (
        ("study-file.md", study_keys),
        ("metrics.md", metrics),
        ("tables.md", tables),
    ):
        text, marker = (
            (DOCS / name).read_text("utf-8"),
            "<!-- The rest of this page is written by `make docs`. -->",
        )
        files[DOCS / name] = re.split(re.escape(marker), text)[0] + f"{marker}\n\n{make()}\n"
    return files


if __name__ == "__main__":
    for path, text in current().items():
        path.write_text(text, "utf-8")
