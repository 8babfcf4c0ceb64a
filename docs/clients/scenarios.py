"""Draws 1,000 paths of load growth and keeps five. Give the scenario service's address."""

import sys

import grpc

from gridwright_contracts.v1 import scenarios_pb2, scenarios_pb2_grpc

outlook = {
    "horizon": {"years": 5},
    "demand": {"growth": 0.03},
    "uncertainty": {"method": "monte_carlo", "scenarios": 1000, "growth": {"peak_sd": 0.02}},
    "seed": 1,
}

with grpc.insecure_channel(sys.argv[1]) as channel:
    service = scenarios_pb2_grpc.ScenarioServiceStub(channel)
    states = service.Generate(scenarios_pb2.GenerateRequest(outlook=outlook), timeout=60).states
    request = scenarios_pb2.ReduceRequest(states=states, reduction={"scenarios": 5})
    reduced = service.Reduce(request, timeout=60)

final_loads = reduced.states.rows.load[4::5]
for probability, load in zip(reduced.states.scenarios.probability, final_loads, strict=True):
    print(f"probability {probability:.3f}: load × {load:.3f} in year 5")
print(f"transport distance {reduced.distance:.3f}")
