id: variable_noiserecycling_covariance
label: 'Noise Model: Covariance'
category: '[Noise Recycling]/Noise'
flags: [show_id, python]
parameters:
- id: covariance
  label: Covariance
  dtype: raw
  default: '[[0.25, 0.15], [0.15, 0.25]]'
value: ${ noiserecycling.NoiseModel(covariance) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.NoiseModel(${covariance})
  callbacks:
  - self.set_${id}(noiserecycling.NoiseModel(${covariance}))
documentation: |
  From any real or complex covariance matrix, E[z z^H]. It must be Hermitian and positive definite.
file_format: 1
