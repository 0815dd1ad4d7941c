id: noiserecycling_demapper
label: Demapper
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: n
  label: Code length n
  dtype: int
  default: '128'
- id: variance
  label: Noise variance
  dtype: real
  default: '0.25'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
- id: complex_samples
  label: Complex BPSK
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if modulation == 'bpsk' else 'all' }
inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if modulation == 'bpsk' and complex_samples == 'False' else 'complex' }
outputs:
- label: llr
  domain: stream
  dtype: float
asserts: ['${ n >= 1 }', '${ variance > 0 }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.demapper(${n}, ${variance}, '${modulation}', ${complex_samples})
  callbacks:
  - set_variance(${variance})
documentation: |
  Turns samples into LLRs, positive for 1, as gr-fec has them. After a Recycler, the variance must be the one that remains: the plan's .variance(j).
file_format: 1
