id: noiserecycling_recycler
label: Recycler
category: '[Noise Recycling]/Recycling'
flags: [python]
parameters:
- id: complex_samples
  label: Type
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Float, Complex]
  hide: part
- id: weight
  label: Weight
  dtype: raw
  default: '0.6'
inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
- label: noise
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
asserts:
- ${ complex_samples == 'True' or complex(weight).imag == 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.recycler(${weight}, ${complex_samples})
  callbacks: ['set_weight(${weight})']
documentation: |
  Subtracts a share of the parent channel's noise. For channel j, the plan's .weight(j) is that share.
file_format: 1
