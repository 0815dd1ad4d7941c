"""IEEE 802.11a, g and p, and 802.11n with one stream. Clause numbers are those of IEEE 802.11-2020."""
