"""What a control room would be told: simulated SCADA, and a utility's own outage log."""
