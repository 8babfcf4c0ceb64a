"""A real service process refuses what it should, and goes on serving."""

import json
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import grpc
import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from hypothesis import given
from hypothesis import strategies as st

from gridwright.services import channel_to
from gridwright_contracts.access import MAX_MESSAGE_BYTES
from gridwright_contracts.clients import DecisionClient, EvaluatorClient
from gridwright_contracts.codec import encode
from gridwright_contracts.tracing import working_for
from gridwright_contracts.v1 import evaluator_pb2 as pb
from gridwright_core.errors import AccessError, BusyError, InputError, UnavailableError
from gridwright_core.study.goals import Decision, Objectives
from gridwright_decision.engine import DecisionEngine
from gridwright_decision.servicer import offer
from tests.support.networks import bundled, feeder
from tests.support.processes import gridwright, started, until
from tests.support.servers import certificate, serving
from tests.support.studies import batch_of, problem_of, unit

Code = grpc.StatusCode
PROBLEM = problem_of(feeder(5), uncertainty={"load": {"sd": 0.1, "states": 2}})
REQUEST = encode(pb.EvaluatePlansRequest(), plans=batch_of(PROBLEM, [unit(3, 100)]))
encode(REQUEST.problem, problem=PROBLEM)


class Service:
    def __init__(self, process, settings):
        self.process, self.settings = process, settings

    @contextmanager
    def client(self, **changes):
        with closing(channel_to("evaluator", self.settings | changes)) as channel:
            yield EvaluatorClient(channel)

    @contextmanager
    def bare(self):
        credentials = grpc.ssl_channel_credentials(
            Path(self.settings["GRIDWRIGHT_TLS_CERT"]).read_bytes()
        )
        with grpc.secure_channel(self.settings["GRIDWRIGHT_EVALUATOR"], credentials) as channel:
            yield channel

    def status_of(self, data):
        with self.bare() as channel:
            call = channel.unary_unary("/gridwright_contracts.v1.EvaluatorService/EvaluatePlans")
            return call.future(data, 120, [("authorization", "Bearer sesame")]).code()

    def log(self):
        return [
            json.loads(line)
            for line in self.process.err.read_text().splitlines()
            if line.startswith("{")
        ]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    crt, key = certificate(folder)
    settings = {"GRIDWRIGHT_TOKEN": "sesame", "GRIDWRIGHT_TLS_CERT": crt, "GRIDWRIGHT_TLS_KEY": key}
    with started("serve", "evaluator", "--port", 0, env=settings, folder=folder) as process:
        service = Service(process, settings)
        settings["GRIDWRIGHT_EVALUATOR"] = until(service.log)[0]["address"]
        yield service
    assert process.returncode == 0


@pytest.fixture
def service(running):
    yield running
    assert running.status_of(REQUEST.SerializeToString()) == Code.OK


@pytest.mark.parametrize("token", ["wrong", ""])
def test_a_wrong_token(service, token):
    with (
        service.client(GRIDWRIGHT_TOKEN=token) as client,
        pytest.raises(AccessError, match="GRIDWRIGHT_TOKEN"),
    ):
        client.power_flow(bundled("baran-wu-33"))


def test_a_client_without_tls(service):
    with (
        service.client(GRIDWRIGHT_TLS_CERT="", GRIDWRIGHT_TLS_KEY="") as client,
        pytest.raises(UnavailableError),
    ):
        client.power_flow(bundled("baran-wu-33"))


def test_an_oversize_message(service):
    assert service.status_of(bytes(MAX_MESSAGE_BYTES + 1)) == Code.RESOURCE_EXHAUSTED


def changed(change):
    request = pb.EvaluatePlansRequest.FromString(REQUEST.SerializeToString())
    change(request)
    return request.SerializeToString()


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (b"\xff\xff\xff", Code.INVALID_ARGUMENT),
        (b"", Code.INVALID_ARGUMENT),
        (
            changed(lambda r: r.problem.problem.network.buses.load_kw.append(1)),
            Code.INVALID_ARGUMENT,
        ),
        (
            changed(lambda r: r.problem.problem.study.ClearField("objectives")),
            Code.INVALID_ARGUMENT,
        ),
        (
            changed(lambda r: setattr(r.problem.problem.states.bus_load, "rows", 2**31)),
            Code.INVALID_ARGUMENT,
        ),
        (changed(lambda r: r.metrics.append("nonsense")), Code.INVALID_ARGUMENT),
        (changed(lambda r: setattr(r.problem, "id", "unheard of")), Code.NOT_FOUND),
        (changed(lambda r: setattr(r.plans, "count", 2**31)), Code.OUT_OF_RANGE),
    ],
    ids=range(8),
)
def test_a_malformed_request(service, data, status):
    assert service.status_of(data) == status


@given(st.integers(0, 2**32))
def test_a_request_with_damaged_bytes_is_never_a_fault(service, seed):
    rng, data = np.random.default_rng(seed), bytearray(REQUEST.SerializeToString())
    for _ in range(rng.integers(1, 4)):
        data[rng.integers(len(data))] = rng.integers(256)
    assert service.status_of(bytes(data)) in (
        Code.OK,
        Code.INVALID_ARGUMENT,
        Code.OUT_OF_RANGE,
        Code.FAILED_PRECONDITION,
    )


def test_health_needs_no_token_and_logs_carry_the_run_id(service):
    with service.bare() as channel:
        request = health_pb2.HealthCheckRequest(service="gridwright_contracts.v1.EvaluatorService")
        assert health_pb2_grpc.HealthStub(channel).Check(request, timeout=60).status == 1
    with service.client() as client, working_for("run-7"):
        client.power_flow(bundled("baran-wu-33"))
    (line,) = until(lambda: [line for line in service.log() if line["run_id"] == "run-7"])
    assert (line["service"], line["status"], line["rpc"][-14:]) == (
        "evaluator",
        "OK",
        "SolvePowerFlow",
    )


def test_reflection():
    with serving(offer(DecisionEngine())) as address, grpc.insecure_channel(address) as channel:
        assert (
            "gridwright_contracts.v1.DecisionService"
            in ProtoReflectionDescriptorDatabase(channel).get_services()
        )


def test_a_busy_service_says_so_at_once_and_stays_healthy():
    entered, release = threading.Event(), threading.Event()

    class Slow(DecisionEngine):
        def rank(self, *arguments):
            entered.set()
            release.wait(60)
            return super().rank(*arguments)

    question = np.ones((1, 1)), Objectives(minimize=("a",)), Decision()
    with (
        serving(replace(offer(Slow()), most_calls=1)) as address,
        closing(channel_to("decision", {"GRIDWRIGHT_DECISION": address})) as channel,
    ):
        first = threading.Thread(target=DecisionClient(channel).rank, args=question)
        first.start()
        entered.wait(60)
        with pytest.raises(BusyError):
            DecisionClient(channel).rank(*question)
        assert channel.is_serving()
        release.set()
        first.join()


@pytest.mark.parametrize("command", [("serve", "decision"), ("serve", "prefect"), ("up",)])
def test_listening_beyond_loopback_needs_tls_and_a_token(command):
    done = gridwright(*command, "--host", "0.0.0.0", status=2, env={"GRIDWRIGHT_TOKEN": "alone"})
    assert "needs TLS and a token" in done.stderr


def test_a_client_does_not_send_its_token_in_the_clear():
    with pytest.raises(InputError, match="needs TLS and a token"):
        channel_to(
            "evaluator",
            {"GRIDWRIGHT_EVALUATOR": "evaluator.invalid:50551", "GRIDWRIGHT_TOKEN": "secret"},
        )
