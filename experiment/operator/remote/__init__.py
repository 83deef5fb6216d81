"""A run in a process of its own, which another program starts, watches and steers through files."""
