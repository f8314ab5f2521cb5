"""FLISR advice for an operator: a checked switching order, with reasons and alternatives."""
