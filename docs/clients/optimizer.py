"""Sites a generator on the feeder of evaluator.py. Give the optimizer's address."""

import sys

import grpc
from evaluator import problem

from gridwright_contracts.v1 import optimizer_pb2, optimizer_pb2_grpc

with grpc.insecure_channel(sys.argv[1]) as channel:
    optimizer = optimizer_pb2_grpc.OptimizerServiceStub(channel)
    for news in optimizer.Optimize(optimizer_pb2.OptimizeRequest(problem=problem), timeout=600):
        print(f"{news.completed:.0%} done, after {news.evaluations} plans")

best = news.found.plans.investments
print(f"build {best.kw[0]:.0f} kW at bus {problem['network']['buses']['id'][best.bus[0]]}")
