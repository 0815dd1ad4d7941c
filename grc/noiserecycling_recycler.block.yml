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
  hide: ${ 'none' if plan is None else 'all' }
- id: plan
  label: Plan
  dtype: raw
  default: None
  hide: ${ 'part' if plan is None else 'none' }
- id: channel
  label: Channel
  dtype: int
  default: '1'
  hide: ${ 'none' if plan is not None else 'all' }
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
- ${ plan is None or 0 <= channel < len(plan.parents) }
- ${ complex_samples == 'True' or complex(weight).imag == 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.recycler(${ weight if str(plan) == 'None' else '(%s).weight(%s)' % (plan, channel) }, ${complex_samples})
  callbacks:
  - set_weight(${ weight if str(plan) == 'None' else '(%s).weight(%s)' % (plan, channel) })
documentation: |
  Subtracts a share of the parent channel's noise. Give that weight, or a plan and the channel that is being cleaned.
file_format: 1
