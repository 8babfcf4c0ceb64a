"""The messages and the domain types stay in step."""

from dataclasses import fields, is_dataclass
from typing import get_args, get_type_hints

import pytest
from pydantic import BaseModel

from gridwright.bundled import EXAMPLES
from gridwright.loading import read_study
from gridwright_contracts.codec import decode, encode
from gridwright_contracts.v1 import decision_pb2, evaluator_pb2, optimizer_pb2, scenarios_pb2
from gridwright_core.api import decision, evaluator, inspection, optimizer, scenarios
from gridwright_core.digest import digest
from tests.support.studies import problem_for

# Paths never travel, and a candidate's kind is the name of its message.
OFF_THE_WIRE = {("Demand", "profile"), ("Factor", "history")} | {
    (kind, "kind") for kind in ("Generator", "Capacitor", "Upfc", "Reinforcement")
}


def classes_in(hint):
    if isinstance(hint, type) and (is_dataclass(hint) or issubclass(hint, BaseModel)):
        yield hint
    for argument in get_args(hint):
        yield from classes_in(argument)


def compare(cls, message):
    hints = get_type_hints(cls)
    names = (
        cls.model_fields if issubclass(cls, BaseModel) else [field.name for field in fields(cls)]
    )
    assert {name for name in names if (cls.__name__, name) not in OFF_THE_WIRE} == set(
        message.fields_by_name
    ), cls
    for name, field in message.fields_by_name.items():
        for inner in classes_in(hints[name]):
            own = field.message_type
            if own.GetOptions().map_entry:
                own = own.fields_by_name["value"].message_type
            if own.name == "Candidate":
                own = own.fields_by_name[inner.__name__.lower()].message_type
            compare(inner, own)


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (optimizer.SearchRequest, optimizer_pb2.OptimizeRequest),
        (optimizer.Progress, optimizer_pb2.OptimizeResponse),
        (scenarios.Outlook, scenarios_pb2.Outlook),
        (scenarios.Reduced, scenarios_pb2.ReduceResponse),
        (decision.Ranking, decision_pb2.RankResponse),
        (inspection.Inspection, evaluator_pb2.InspectPlanResponse().inspection),
        *(
            (getattr(evaluator, n), getattr(evaluator_pb2, n))
            for n in ("Scores", "Survey", "Sensitivities", "PowerFlow", "OptimalFlow")
        ),
    ],
)
def test_every_field_has_its_place_in_the_contract(cls, message):
    compare(cls, message.DESCRIPTOR)


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_problem_survives_the_wire(example):
    problem = problem_for(read_study(example))
    sent = encode(evaluator_pb2.Problem(), problem).SerializeToString()
    assert digest(decode(evaluator.Problem, evaluator_pb2.Problem.FromString(sent))) == digest(
        problem
    )
