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
- id: plan
  domain: message
  optional: true
  hide: ${ follows == 'False' }
outputs:
- label: llr
  domain: stream
  dtype: float
asserts:
- ${ plan is None or 0 <= channel < len(plan.parents) }
- ${ n >= 1 }
- ${ variance > 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.demapper(${n}, ${ variance if str(plan) == 'None' else plan }, '${modulation}', ${complex_samples},
    length_tag=${length_tag}, channel=${ None if str(plan) == 'None' and follows == 'False' else channel })
  callbacks:
  - ${ 'set_variance(%s)' % variance if str(plan) == 'None' else 'set_plan(%s, %s)' % (plan, channel) }
documentation: |
  Turns samples into LLRs, positive for 1, as gr-fec has them. Give the noise variance, or a plan and a channel: then the variance is the one that the Recycler in front of it leaves, or the channel's own without one.

  To follow a Streaming Planner, set Follow plans; the variance or the plan here then holds until the first message.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
