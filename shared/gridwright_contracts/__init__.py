"""The gRPC contracts: generated code in ``v1``, converters, clients and server plumbing."""
