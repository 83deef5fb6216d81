"""`cueline rig`: setting up, calibrating and testing a lab's hardware."""
