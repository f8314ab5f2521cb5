"""Readers of users' files: networks, wind, outage data and SCADA points."""
