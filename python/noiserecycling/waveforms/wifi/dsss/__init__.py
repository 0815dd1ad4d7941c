"""802.11b: direct-sequence spread spectrum (DSSS) and complementary code keying (CCK)."""
