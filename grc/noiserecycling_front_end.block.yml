id: noiserecycling_front_end
label: Receiver Front End
category: '[Noise Recycling]/Air and front end'
flags: [python]
parameters:
- id: bits
  label: Converter bits
  dtype: raw
  default: '12'
- id: full_scale
  label: Full scale
  dtype: real
  default: '1'
- id: phase_noise_deg
  label: Phase noise (degrees)
  dtype: real
  default: '0.5'
- id: loop_bandwidth
  label: Loop bandwidth
  dtype: real
  default: '0.005'
  hide: part
- id: image_db
  label: IQ image (dB)
  dtype: raw
  default: '-45'
- id: dc_db
  label: DC (dBFS)
  dtype: raw
  default: '-52'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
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
  multiplicity: ${antennas}
asserts:
- ${ 1 <= antennas <= 8 }
- ${ bits is None or 1 <= bits <= 24 }
- ${ full_scale > 0 }
- ${ phase_noise_deg >= 0 }
- ${ 0 < loop_bandwidth <= 0.5 }
- ${ image_db is None or image_db <= 0 }
- ${ dc_db is None or dc_db <= 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.front_end(
        ${bits}, full_scale=${full_scale}, phase_noise_deg=${phase_noise_deg}, loop_bandwidth=${loop_bandwidth},
        image_db=${image_db}, dc_db=${dc_db}, seed=${seed}, antennas=${antennas})
  callbacks:
  - set_full_scale(${full_scale})
documentation: |
  Adds a receiver's phase noise, IQ imbalance and DC, then clips at full scale and quantises. None leaves out the converter, the image or the DC. The loop bandwidth is the PLL's, in cycles a sample.

  Set full scale about four times the input's RMS, as a radio's gain would be; it may change while it runs. The defaults are assumed figures for a 12-bit radio. For a cheap 8-bit one try 1.5 degrees, -30 dB and -37 dBFS.

  Several antennas share one oscillator.
file_format: 1
