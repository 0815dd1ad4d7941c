"""The noise: its model, its emulation, and learning it from data."""
