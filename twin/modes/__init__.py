"""Drills and live mode: thin layers over the core, which never imports them."""
