# Needs two secrets, which docs/operations.md says how to make: gridwright-token and gridwright-tls.
apiVersion: v1
kind: ConfigMap
metadata: { name: gridwright }
data:
  GRIDWRIGHT_TLS_CERT: /tls/tls.crt
  GRIDWRIGHT_TLS_KEY: /tls/tls.key
  GRIDWRIGHT_EVALUATOR: evaluator:50551
  GRIDWRIGHT_SCENARIOS: scenarios:50552
  GRIDWRIGHT_OPTIMIZER: optimizer:50553
  GRIDWRIGHT_DECISION: decision:50554
  PREFECT_API_URL: https://prefect:4200/api
