id: noiserecycling_decoder
label: Decoder
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: decoder
  label: Decoder
  dtype: raw
  default: decoder
- id: tags
  label: Tags
  dtype: enum
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: llr
  domain: stream
  dtype: float
outputs:
- label: bits
  domain: stream
  dtype: byte
- label: word
  domain: stream
  dtype: byte
  optional: true
asserts:
- ${ decoder.code.n >= 1 }
- ${ threads >= 1 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.decoder(${decoder}, ${tags}, ${threads}, length_tag=${length_tag})
documentation: |
  Decodes one channel: LLRs in, message bits out. The optional second output gives the codeword, for a Noise Estimator. The tags 'valid' and 'confidence' mark each message's first bit; with short codes they cost more time than decoding does.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
