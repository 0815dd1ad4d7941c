"""Files of complex samples: reading, resampling and writing."""
