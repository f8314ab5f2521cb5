"""The storm and what it breaks: wind series, the wind field of a track, fragility and damage."""
