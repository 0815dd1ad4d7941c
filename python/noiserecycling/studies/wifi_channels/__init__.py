"""Finding the busy Wi-Fi channels in a wide recording, and receiving them all."""
