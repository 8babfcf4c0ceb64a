"""The processes of a running system: the services, a Prefect server and its worker."""
