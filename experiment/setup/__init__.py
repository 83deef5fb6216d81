"""Setting up a rig: the guided questions, the level calibration and the timing self-test."""
