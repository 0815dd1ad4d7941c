"""One folder for each kind of frame that the OFDM receiver can take."""
