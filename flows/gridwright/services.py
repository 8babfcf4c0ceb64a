"""The four services together: as engines in this process, or as clients of running ones."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gridwright_contracts.access import PORTS, Access
from gridwright_core.api.decision import DecisionService
from gridwright_core.api.evaluator import Evaluator
from gridwright_core.api.optimizer import Optimizer
from gridwright_core.api.scenarios import ScenarioService

if TYPE_CHECKING:
    from gridwright_contracts.channel import Channel
    from gridwright_evaluator.figures.custom import CustomMetric


@dataclass(frozen=True)
class Services:
    evaluator: Evaluator
    scenarios: ScenarioService
    optimizer: Optimizer
    decision: DecisionService


def in_process(metrics: Sequence["CustomMetric"] = (), threads: int | None = None) -> Services:
    from gridwright_decision.engine import DecisionEngine
    from gridwright_evaluator.engine import EvaluatorEngine
    from gridwright_optimizer.engine import OptimizerEngine
    from gridwright_scenarios.engine import ScenarioEngine

    evaluator, decision = EvaluatorEngine(threads, metrics), DecisionEngine()
    return Services(evaluator, ScenarioEngine(), OptimizerEngine(evaluator, decision), decision)


def variable(service: str) -> str:
    """The name of the setting that holds its address."""
    return f"GRIDWRIGHT_{service.upper()}"


def address_of(service: str, environment: Mapping[str, str] = os.environ) -> str:
    return environment.get(variable(service)) or f"127.0.0.1:{PORTS[service]}"


def channel_to(service: str, environment: Mapping[str, str] = os.environ) -> "Channel":
    from gridwright_contracts.channel import Channel

    return Channel(service, address_of(service, environment), Access.from_environment(environment))


@contextmanager
def over_grpc(environment: Mapping[str, str] = os.environ) -> Iterator[Services]:
    from gridwright_contracts import clients

    with ExitStack() as stack:
        to = {name: stack.enter_context(closing(channel_to(name, environment))) for name in PORTS}
        yield Services(
            clients.EvaluatorClient(to["evaluator"]),
            clients.ScenarioClient(to["scenarios"]),
            clients.OptimizerClient(to["optimizer"]),
            clients.DecisionClient(to["decision"]),
        )
