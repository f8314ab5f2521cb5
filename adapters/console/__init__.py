"""The control-room console: one screen for runs, drills, live mode and replay.

`server.serve` starts it. A `screen.Screen` shows a `sources.RunSource`, and has slots for what
is particular to a mode. A mode fills them from a `ScreenPlugin` in a module of its own.
Nothing is imported here, so that `users` can be used without loading NiceGUI.
"""
