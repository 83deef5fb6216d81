"""Sound cards. Each plays a tape in a loop and reports its position."""
