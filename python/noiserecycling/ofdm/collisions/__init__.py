"""Decoding frames that overlap. ``docs/receiver.md`` has the method, under "Collisions"."""
