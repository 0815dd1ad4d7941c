id: variable_noiserecycling_correlation
label: 'Noise Model: Correlation'
category: '[Noise Recycling]/Noise'
flags: [show_id, python]
parameters:
- id: variances
  label: Variances
  dtype: raw
  default: '[0.25, 0.3]'
- id: correlation
  label: Correlation
  dtype: raw
  default: '[[1, 0.6], [0.6, 1]]'
value: ${ noiserecycling.NoiseModel.from_correlation(variances, correlation) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.NoiseModel.from_correlation(${variances}, ${correlation})
  callbacks:
  - self.set_${id}(noiserecycling.NoiseModel.from_correlation(${variances}, ${correlation}))
documentation: |
  From each channel's variance, and a correlation matrix with ones on its diagonal.
file_format: 1
