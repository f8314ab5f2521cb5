"""Inputs to a control room: simulated SCADA, and outage management system (OMS) logs."""
