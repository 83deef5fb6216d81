"""The timing self-test: presenting its stimulus, recording a sound input, and storing the lags."""
