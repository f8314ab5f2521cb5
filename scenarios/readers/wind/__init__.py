"""The scenario's `wind` key, and the wind files and storm tracks that it names."""
