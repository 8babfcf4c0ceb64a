"""A run's record as one HTML file that needs nothing else."""

import base64
import hashlib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gridwright.report import alternatives, answer, assumptions, diagram, physics, uncertainty
from gridwright.report.blocks import Figure
from gridwright_core.run_record import RunRecord
from gridwright_core.sites import adjusted

_ASSETS = Path(__file__).parent / "assets"


def write_report(record: RunRecord, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(render(record), "utf-8")
    return path


def render(record: RunRecord) -> str:
    environment = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = ((_ASSETS / name).read_text("utf-8") for name in ("report.css", "front.js"))
    has_front = len(record.front) > 1
    return environment.get_template("report.html").render(
        record=record,
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        headline=answer.headline(record),
        statements=list(answer.statements(record)),
        investments=answer.investments(record.chosen),
        figures=answer.figures(record),
        every_figure=answer.figures(record, every=True),
        diagrams=[*_diagrams(record), *physics.voltage_profile(record)],
        heaviest=physics.heaviest(record),
        keys={"v": diagram.VOLTAGE_KEY, "l": diagram.LOADING_KEY},
        rated="branch_loading" in record.base.metrics,
        trade_offs=list(alternatives.trade_offs(record)) if has_front else [],
        front=alternatives.front_data(record) if has_front else None,
        rules=alternatives.RULES,
        sections=[
            s for part in (physics, uncertainty, alternatives) for s in part.sections(record)
        ],
        assumptions=list(assumptions.assumptions(record)),
        study_text=assumptions.study_text(record),
    )


def _diagrams(record: RunRecord) -> list[Figure]:
    drawing = diagram.Diagram(adjusted(record.network, record.study.grid))
    titles = {0: physics.BEFORE[1], record.chosen_id: physics.AFTER[1]}
    year = record.study.horizon.years
    return [
        drawing.figure(titles[plan_id], detail, year, record.entries[plan_id].plan.investments)
        for plan_id, detail in record.inspections.items()
        if plan_id in titles
    ]
