"""Live mode in the console: the advice, the alarms, the telemetry and the operators' entries."""

from adapters.console.live.plugin import Live

__all__ = ["Live"]
