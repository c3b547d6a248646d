"""Following one series of readings through time."""
