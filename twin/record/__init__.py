"""The events of a run, and the state that is folded from them."""
