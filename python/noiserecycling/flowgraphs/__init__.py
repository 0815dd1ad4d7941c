"""Radios, and the flowgraphs that commands run."""
