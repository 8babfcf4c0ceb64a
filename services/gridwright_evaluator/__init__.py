"""The evaluator service: power flow, optimal power flow, operation and metrics."""
