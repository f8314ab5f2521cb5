"""The compiled search for the best safe configuration.

Buses that no operable switch can part are drawn together into zones. Add a root above all
sources, and a radial configuration is just a tree that hangs from that root: taking an edge
into it closes a switch or starts a source, and a zone left out of it is dead.
"""
