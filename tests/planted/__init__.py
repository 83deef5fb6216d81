"""Recordings, media and studies with a known truth, for a test to find again."""
