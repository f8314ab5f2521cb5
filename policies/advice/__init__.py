"""A plan as advice for an operator: checked, explained, and with alternatives."""
