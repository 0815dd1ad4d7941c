title: gr-noiserecycling
version: 0.3.0
brief: Decode one channel, and use its noise to help its neighbours
tags:
  - sdr
  - fec
  - ofdm
  - wifi
  - interference
author:
  - The gr-noiserecycling developers
copyright_owner:
  - The gr-noiserecycling developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks for static, dynamic and soft noise recycling, decoders for 5G polar, 5G LDPC and any short linear code, and a
  Wi-Fi receiver and an OFDM link that cancel narrowband, hopping and impulsive interference, and with several antennas
  wideband interference.
file_format: 1
