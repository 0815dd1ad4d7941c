"""What all OFDM waveforms share."""
