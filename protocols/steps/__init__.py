"""Compiling the steps of a trial into timed sounds, pictures, events and prompts."""
