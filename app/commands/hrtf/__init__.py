"""`cueline hrtf`: listing, inspecting and downloading HRTF sets."""
