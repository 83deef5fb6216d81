"""The process that owns the sound card and the marker outputs.

It is apart from the presenter so that drawing, decoding and garbage collection cannot delay a
marker or starve pyo's callback, and so that it can stop the sound and clear the trigger lines
when the presenter is killed.
"""
