"""Ranks three alternatives by max-min. Give the decision service's address."""

import sys

import grpc

from gridwright_contracts.v1 import decision_pb2, decision_pb2_grpc

request = decision_pb2.RankRequest(
    values={"rows": 3, "columns": 2, "values": [100, 9, 140, 4, 300, 3]},
    objectives={"minimize": ["cost", "outage_hours"]},
    decision={"rule": "max_min"},
)

with grpc.insecure_channel(sys.argv[1]) as channel:
    ranking = decision_pb2_grpc.DecisionServiceStub(channel).Rank(request, timeout=60)

print(f"alternative {ranking.order[0]} wins, with {ranking.score[ranking.order[0]]:.2f}")
