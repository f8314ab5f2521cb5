"""The composite resilience score R of a switch configuration, and R_C of a set of them."""
