"""Listing and trying devices from child processes, where a driver can hang or crash no caller."""
