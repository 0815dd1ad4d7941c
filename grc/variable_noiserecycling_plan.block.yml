id: variable_noiserecycling_plan
label: MDST Order Planner
category: '[Noise Recycling]/Noise'
flags: [show_id, python]
parameters:
- id: noise
  label: Noise model
  dtype: raw
  default: noise
- id: lead
  label: Lead
  dtype: raw
  default: '''strongest'''
- id: order
  label: Order by hand
  dtype: raw
  default: None
  hide: part
value: ${ noiserecycling.plan_order(noise, lead, order=order) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.plan_order(${noise}, ${lead}, order=${order})
  callbacks:
  - self.set_${id}(noiserecycling.plan_order(${noise}, ${lead}, order=${order}))
documentation: |
  The best static decoding order for a noise model. Give it to a Recycling Receiver in place of the model, or to the Recyclers and Demappers of a receiver wired by hand.

  Lead is 'strongest', a channel's index, or 'any' for the paper's literal algorithm. Order is None, or a chain such as [2, 1, 0].
file_format: 1
