id: noiserecycling_encoder
label: Encoder
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
inputs:
- label: bits
  domain: stream
  dtype: byte
outputs:
- label: word
  domain: stream
  dtype: byte
asserts: ['${ code.k <= code.n }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.encoder(${code})
documentation: |
  Takes unpacked message bits, k a frame, and gives codeword bits, n a frame.
file_format: 1
