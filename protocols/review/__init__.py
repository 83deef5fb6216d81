"""What `check` and the console say about a plan: its size, its levels and its corpus."""
