"""An OFDM link: frame format, synchronisation, equalisation, interference and recordings."""
