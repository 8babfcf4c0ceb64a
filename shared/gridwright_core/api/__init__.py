"""The typed interface of each service. An engine and its gRPC client both implement it."""
