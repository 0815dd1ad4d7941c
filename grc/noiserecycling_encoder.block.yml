id: noiserecycling_encoder
label: Encoder
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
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
  make: noiserecycling.encoder(${code}, length_tag=${length_tag})
documentation: |
  Takes unpacked message bits, k a frame, and gives codeword bits, n a frame.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
