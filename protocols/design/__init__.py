"""The experimental design: which blocks and trials a participant gets, and in which order."""
