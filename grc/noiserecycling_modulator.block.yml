id: noiserecycling_modulator
label: Modulator
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: n
  label: Code length n
  dtype: int
  default: '128'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam, 1024qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
- id: complex_samples
  label: Complex BPSK
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if modulation == 'bpsk' else 'all' }
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: word
  domain: stream
  dtype: byte
outputs:
- label: out
  domain: stream
  dtype: ${ 'float' if modulation == 'bpsk' and complex_samples == 'False' else 'complex' }
  vlen: ${ channels }
asserts: ['${ n >= 1 }', '${ channels >= 1 }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.modulator(${n}, '${modulation}', ${channels}, ${complex_samples}, length_tag=${length_tag})
documentation: |
  Maps codewords to symbols of unit energy. BPSK sends 1 as +1. With several channels, that many codewords in a row go out side by side, as vectors.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
