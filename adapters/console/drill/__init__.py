"""Drills in the console: the trainee's screen, the instructor's, and the clock between them."""

from adapters.console.drill.plugin import Drills

__all__ = ["Drills"]
