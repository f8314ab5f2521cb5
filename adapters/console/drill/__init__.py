"""Drills in the console: the trainee's screen, the instructor's, and the clock between them."""
