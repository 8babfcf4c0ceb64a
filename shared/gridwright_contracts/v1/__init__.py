"""Generated from protos/gridwright_contracts/v1 by `make protos`."""
