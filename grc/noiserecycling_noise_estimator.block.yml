id: noiserecycling_noise_estimator
label: Noise Estimator
category: '[Noise Recycling]/Recycling'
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
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if modulation == 'bpsk' and complex_samples == 'False' else 'complex' }
- label: word
  domain: stream
  dtype: byte
outputs:
- label: noise
  domain: stream
  dtype: ${ 'float' if modulation == 'bpsk' and complex_samples == 'False' else 'complex' }
asserts: ['${ n >= 1 }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.noise_estimator(${n}, '${modulation}', ${complex_samples}, length_tag=${length_tag})
documentation: |
  Gives a channel's noise: its original samples less its decoded codeword, modulated again. Any decoder will do; re-encode its bits if it gives no codeword.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
