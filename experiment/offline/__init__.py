"""Runs that need no lab: rendering a run to files, and the demo."""
