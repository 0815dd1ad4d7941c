id: noiserecycling_antenna_array
label: Antenna Array
category: '[Noise Recycling]/Air and front end'
flags: [python]
parameters:
- id: antennas
  label: Antennas
  dtype: int
  default: '2'
- id: transmitters
  label: Transmitters
  dtype: int
  default: '2'
- id: noise_db
  label: Noise (dB)
  dtype: raw
  default: '-30'
- id: gains_db
  label: Gains (dB)
  dtype: raw
  default: None
  hide: part
- id: delays
  label: Delays (samples)
  dtype: raw
  default: None
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${transmitters}
outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
asserts:
- ${ 1 <= antennas <= 8 }
- ${ 1 <= transmitters <= 16 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.antenna_array(
        ${antennas}, ${transmitters}, noise_db=${noise_db}, gains_db=${gains_db}, delays=${delays}, seed=${seed})
  callbacks:
  - set_noise_db(${noise_db})
documentation: |
  Each antenna hears each transmitter through three random echoes of its own, which keep its power, and adds its own white noise. For an interferer, feed an input from a Null Source through an Interference block.

  Gains and delays are lists with a value for each antenna, or None. The noise may change while it runs.
file_format: 1
