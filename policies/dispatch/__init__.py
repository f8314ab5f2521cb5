"""Which job a crew takes next."""
