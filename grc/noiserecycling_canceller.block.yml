id: noiserecycling_canceller
label: Interference Canceller
category: '[Noise Recycling]/Your own signal'
flags: [python]
parameters:
- id: occupied
  label: Occupied share
  dtype: real
  default: '0.8'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ 0.01 <= occupied <= 1 }
- ${ 1 <= antennas <= 8 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.canceller(occupied=${occupied}, antennas=${antennas})
documentation: |
  Takes tones and narrowband, hopping, sweeping and impulsive interference out of complex samples, in front of any receiver. No decoder helps, so this is the linear round alone. Samples in which it finds nothing pass unchanged.

  Occupied share is the wanted signal's bandwidth over the sample rate. A signal that is far narrower than this says is taken for an interferer.

  Further inputs are antennas that hear the same interference, and the wanted signal weakly or not at all. They cancel wideband interference too. The output is the first input's signal, at its own level.

  The output is 18,432 samples late, or more if the share is below 0.125. A tag on the first input stays on its sample.
file_format: 1
