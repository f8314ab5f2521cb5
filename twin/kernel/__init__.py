"""The discrete-event kernel: the SimPy clock, and what the processes of a run share."""
