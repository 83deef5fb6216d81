"""What the console needs to check a run beforehand, and to watch and steer it from outside."""
