"""Runs one service in this process until it is told to stop."""

import logging
import signal
import threading

from gridwright.services import channel_to
from gridwright_contracts.access import Access
from gridwright_contracts.server import Offer, Server
from gridwright_contracts.tracing import log_as_json

_GRACE_S = 2.0


def offer_of(service: str) -> Offer:
    """Each imports only its own engine. The optimizer's peers are fixed here, not by a caller."""
    if service == "evaluator":
        from gridwright_evaluator import engine as evaluator
        from gridwright_evaluator.servicer import offer as evaluating

        return evaluating(evaluator.EvaluatorEngine())
    if service == "scenarios":
        from gridwright_scenarios import engine as scenarios
        from gridwright_scenarios.servicer import offer as modelling

        return modelling(scenarios.ScenarioEngine())
    if service == "decision":
        from gridwright_decision import engine as decision
        from gridwright_decision.servicer import offer as deciding

        return deciding(decision.DecisionEngine())
    from gridwright_contracts.clients import DecisionClient, EvaluatorClient
    from gridwright_optimizer import engine as optimizer
    from gridwright_optimizer.servicer import offer as searching

    peers = EvaluatorClient(channel_to("evaluator")), DecisionClient(channel_to("decision"))
    return searching(optimizer.OptimizerEngine(*peers))


def serve(service: str, host: str, port: int) -> None:
    access, stop = Access.from_environment(), threading.Event()
    access.allow_listening(host)
    log_as_json(service)
    server = Server(offer_of(service), host, port, access)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    logging.getLogger("gridwright").info("serving", extra={"fields": {"address": server.address}})
    while not stop.wait(0.5):
        pass
    server.stop(_GRACE_S)
