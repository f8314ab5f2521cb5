"""Modularity: how well a network can split into microgrids that supply themselves."""
