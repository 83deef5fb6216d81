"""Tests that later releases keep the promises of earlier ones.

Each folder that is named for a release holds what that release wrote; `freeze.py` makes one. Never
edit or remake such a folder to get a test to pass. Only where a release gave a wrong result, change
that one frozen value, in the commit that corrects it.

All code here uses the public interface alone, so that it runs on any release.
"""
