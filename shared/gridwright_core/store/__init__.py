"""Results in DuckDB."""
