"""Defaults and bounds that the command line, the console and the Python API share."""

DEFAULT_DB = "stormtwin.db"
DEFAULT_SEED = 1
MAX_SEED = 2**53 - 1
"""The largest whole number that every reader of JSON keeps exact."""
