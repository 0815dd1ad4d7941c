id: noiserecycling_subcarrier_demodulator
label: Subcarrier Demodulator
category: '[Noise Recycling]/Bare subcarriers'
flags: [python]
parameters:
- id: fft_size
  label: FFT size
  dtype: int
  default: '64'
  options: ['64', '128', '256', '512', '1024']
- id: prefix
  label: Prefix
  dtype: raw
  default: None
  hide: part
- id: subcarriers
  label: Data subcarriers
  dtype: raw
  default: None
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ len(subcarriers) if subcarriers is not None else 2 * (fft_size * 13 // 32 - (fft_size * 13 // 32 + 6)
    // 14) }
asserts:
- ${ fft_size in (64, 128, 256, 512, 1024) }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.subcarrier_demodulator(${fft_size}, ${prefix}, ${subcarriers}, length_tag=${length_tag})
documentation: |
  Undoes the Subcarrier Modulator with ideal synchronisation: the stream must start on a symbol. For a radio, use the Recycling OFDM Receiver.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
