"""Frames that GNU Radio's OFDM blocks make, as their user describes them."""
