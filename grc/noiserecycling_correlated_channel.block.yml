id: noiserecycling_correlated_channel
label: Correlated Noise Channel
category: '[Noise Recycling]/Noise'
flags: [python]
parameters:
- id: complex_samples
  label: Type
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Float, Complex]
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '2'
- id: noise
  label: Noise model
  dtype: raw
  default: noise
- id: level_db
  label: Level (dB)
  dtype: real
  default: '0'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: vector
  label: Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One a channel, One of vectors]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
  vlen: ${ channels if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else channels }
- id: noise
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: ${ 'complex' if complex_samples == 'True' else 'float' }
  vlen: ${ channels if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else channels }
asserts:
- ${ noise.channels == channels }
- ${ seed >= 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.correlated_channel(${noise}, ${seed}, ${complex_samples}, ${vector}, ${level_db})
  callbacks:
  - set_noise(${noise})
  - set_level_db(${level_db})
documentation: |
  Adds Gaussian noise that is correlated between channels. The noise depends on the seed alone. The model and the level may change while it runs, and the 'noise' port takes a model as a PDU of the covariance.
file_format: 1
