"""The rig file, which describes one lab's hardware: a module for each of its sections."""
