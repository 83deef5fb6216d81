"""Marker outputs."""
