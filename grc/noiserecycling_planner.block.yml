id: noiserecycling_planner
label: Streaming Planner
category: '[Noise Recycling]/Recycling'
flags: [python]
parameters:
- id: lead
  label: Lead
  dtype: raw
  default: '''strongest'''
- id: order
  label: Order by hand
  dtype: raw
  default: None
  hide: ${ 'part' if order is None else 'none' }
inputs:
- id: model
  domain: message
outputs:
- id: plan
  domain: message
  optional: true
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.planner(${lead}, ${order})
documentation: |
  Makes a plan from each noise model that a Covariance Estimator or a receiver publishes. Recyclers and Demappers that are set to follow plans take their weights and variances from it while they run.

  Lead is 'strongest', a channel's index, or 'any' for the paper's literal algorithm. The wires cannot change, so name the channel that they decode first. Order is None, or a chain such as [2, 1, 0].
file_format: 1
