id: variable_noiserecycling_noise_file
label: 'Noise Model: File'
category: '[Noise Recycling]/Noise'
flags: [show_id, python]
parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
value: ${ noiserecycling.NoiseModel.from_file(path) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.NoiseModel.from_file(${path})
  callbacks:
  - self.set_${id}(noiserecycling.NoiseModel.from_file(${path}))
documentation: |
  From a covariance in a CSV, JSON or .npy file.
file_format: 1
