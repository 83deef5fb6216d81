"""A Windows Python under Wine, on which `start.py test --windows` tests this checkout."""
