"""A simulation, and the control room's processes in it: FLISR, dispatch and the order queue."""
