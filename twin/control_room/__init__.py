"""What the control room knows and may do: fault location, interlocks, alarms and advice."""
