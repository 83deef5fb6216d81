"""`cueline corpus`: corpora of a lab's own clips."""
