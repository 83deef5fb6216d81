"""Sound cards. Each plays a tape in a loop and reports its position."""

AUDIO_ENV = {"JACK_NO_START_SERVER": "1", "PYO_GUI_WX": "0"}
"""For a child process that opens a sound device: JACK starts no server, and pyo no toolkit."""
