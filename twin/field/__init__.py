"""What really happens on the network: storm damage, protection, switchgear and crews."""
