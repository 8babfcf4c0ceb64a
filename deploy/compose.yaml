# Needs GRIDWRIGHT_TOKEN in the environment, and tls/tls.crt and tls/tls.key beside this file.
# docs/operations.md says how to make them. Studies go in ./studies.
name: gridwright

x-part: &part
  image: gridwright:0.1.0
  build: { context: .., dockerfile: deploy/Dockerfile }
  user: "10001"
  init: true
  restart: unless-stopped
  environment:
    GRIDWRIGHT_TOKEN: ${GRIDWRIGHT_TOKEN:?set a token}
    GRIDWRIGHT_TLS_CERT: /tls/tls.crt
    GRIDWRIGHT_TLS_KEY: /tls/tls.key
    GRIDWRIGHT_EVALUATOR: evaluator:50551
    GRIDWRIGHT_SCENARIOS: scenarios:50552
    GRIDWRIGHT_OPTIMIZER: optimizer:50553
    GRIDWRIGHT_DECISION: decision:50554
    PREFECT_API_URL: https://prefect:4200/api
  volumes:
    - ./tls:/tls:ro

x-probe: &probe { interval: 20s, timeout: 10s, start_period: 120s }

services:
  evaluator: # docker compose up --scale evaluator=3 adds replicas
    <<: *part
    command: [serve, evaluator, --host, 0.0.0.0, --port, "50551"]
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status, evaluator, --address, "localhost:50551"]

  scenarios:
    <<: *part
    command: [serve, scenarios, --host, 0.0.0.0, --port, "50552"]
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status, scenarios, --address, "localhost:50552"]

  optimizer:
    <<: *part
    command: [serve, optimizer, --host, 0.0.0.0, --port, "50553"]
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status, optimizer, --address, "localhost:50553"]

  decision:
    <<: *part
    command: [serve, decision, --host, 0.0.0.0, --port, "50554"]
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status, decision, --address, "localhost:50554"]

  prefect:
    <<: *part
    command: [serve, prefect, --host, 0.0.0.0, --port, "4200"]
    ports: ["127.0.0.1:4200:4200"]
    volumes: ["./tls:/tls:ro", "prefect:/data"]
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status, prefect, --address, "https://localhost:4200/api"]

  worker:
    <<: *part
    command: [serve, worker]
    volumes: ["./tls:/tls:ro", "./studies:/studies:ro", "results:/data"]
    depends_on:
      prefect: { condition: service_healthy }
    healthcheck:
      <<: *probe
      test: [CMD, gridwright, status]

volumes:
  prefect:
  results:
