"""Running a session: the checks before it, the walk through its plan, and resuming it."""
