"""Solves a three-bus feeder, then scores two plans on it. Give the evaluator's address."""

import sys

import grpc

from gridwright_contracts.v1 import evaluator_pb2, evaluator_pb2_grpc

network = {
    "name": "three buses",
    "base_mva": 1,
    "buses": {"id": ["a", "b", "c"], "kind": [3, 1, 1], "load_kw": [0, 400, 600]},
    "branches": {
        "id": ["a-b", "b-c"],
        "from_bus": [0, 1],
        "to_bus": [1, 2],
        "r_pu": [0.02, 0.03],
        "x_pu": [0.02, 0.02],
    },
}
problem = {
    "network": network,
    "study": {
        "candidates": [{"generator": {"name": "chp", "max_kw": 1000}}],
        "objectives": {"minimize": ["loss_kw"]},
    },
    "states": {"scenarios": {"probability": [1]}, "rows": {"scenario": [0]}},
}

if __name__ == "__main__":
    with grpc.insecure_channel(sys.argv[1]) as channel:
        evaluator = evaluator_pb2_grpc.EvaluatorServiceStub(channel)
        solved = evaluator.SolvePowerFlow(
            evaluator_pb2.SolvePowerFlowRequest(network=network), timeout=120
        )
        print(f"nothing built: {solved.power_flow.loss_kw:.2f} kW lost")

        reference = {"problem": problem}
        for kw in (300, 600):
            plans = {
                "count": 1,
                "investments": {"plan": [0], "candidate": [0], "bus": [2], "kw": [kw]},
            }
            request = evaluator_pb2.EvaluatePlansRequest(
                problem=reference, plans=plans, metrics=["loss_kw"]
            )
            response = evaluator.EvaluatePlans(request, timeout=120)
            print(f"{kw} kW at bus c: {response.scores.values.values[0]:.2f} kW lost")
            reference = {"id": response.problem_id}  # the problem need not travel again
