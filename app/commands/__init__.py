"""One module for each command, named for it.

A command imports what it needs only when it runs, so that `cueline` starts quickly.
"""
