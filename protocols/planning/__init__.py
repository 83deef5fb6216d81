"""From a protocol, a participant and a seed to a plan, and from a plan to its sounds and times."""
