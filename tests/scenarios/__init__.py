"""Whole runs and studies that tests and benchmarks set up, disturb and judge."""
