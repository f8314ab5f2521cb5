"""Simulations that go on from a stored run: branches, ETRs and baselines."""
