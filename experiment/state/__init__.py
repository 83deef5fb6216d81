"""What the parts of a run share: the operator's controls, the logbook and the stage's interface."""
