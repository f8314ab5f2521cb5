"""Live mode in the console: the advice, the alarms, the telemetry and the operators' entries."""
