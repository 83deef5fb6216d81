"""The operator's list of checks before a run. All of them are made in a child process."""
