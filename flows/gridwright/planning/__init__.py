"""The stages of a run. They are the same in one process and under Prefect."""
