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
- id: follows
  label: Follow plans
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: channel
  label: Channel
  dtype: int
  default: '1'
  hide: ${ 'none' if plan is not None or follows == 'True' else 'all' }
- id: parent
  label: Parent
  dtype: raw
  default: None
  hide: ${ 'all' if plan is None and follows == 'False' else 'part' if parent is None else 'none' }
- id: noise_inputs
  label: Noise inputs
  dtype: int
  default: '1'
  hide: ${ 'all' if plan is None and follows == 'False' else 'part' }
inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
- label: noise
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
  multiplicity: ${ noise_inputs }
- id: plan
  domain: message
  optional: true
  hide: ${ follows == 'False' }
outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
asserts:
- ${ 1 <= noise_inputs <= 64 }
- ${ plan is None or 0 <= channel < len(plan.parents) }
- ${ complex_samples == 'True' or complex(weight).imag == 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.recycler(${ weight if str(plan) == 'None' else plan }, ${complex_samples}, channel=${
    None if str(plan) == 'None' and follows == 'False' else channel }, parent=${parent}, noise_inputs=${noise_inputs})
  callbacks:
  - ${ 'set_weight(%s)' % weight if str(plan) == 'None' else 'set_plan(%s, %s)' % (plan, channel) }
documentation: |
  Subtracts a share of the parent channel's noise. Give that weight, or a plan and the channel that is being cleaned. To follow a Streaming Planner, set Follow plans; the weight or the plan here then holds until the first message.

  The weight from a plan is that for the parent which is wired to it, even if the plan prefers another. It finds that parent from the Correlated Channel's port that leads to the noise, or from the Demapper. If the flowgraph has neither, name the Parent. A wrong one stops the flowgraph.

  With several noise inputs it takes the plan's parent if that is among them, and otherwise the best. Parent is then a list.
file_format: 1
