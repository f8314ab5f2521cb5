"""The sections of a scenario file that belong to one feature each."""
