id: variable_noiserecycling_gauss_markov
label: 'Noise Model: Gauss-Markov'
category: '[Noise Recycling]/Noise'
flags: [show_id, python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '2'
- id: rho
  label: Correlation rho
  dtype: raw
  default: '0.6'
- id: variance
  label: Variance
  dtype: raw
  default: '0.25'
value: ${ noiserecycling.NoiseModel.gauss_markov(channels, rho, variance) }
asserts: ['${ channels >= 1 }', '${ abs(rho) < 1 }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.NoiseModel.gauss_markov(${channels}, ${rho}, ${variance})
  callbacks:
  - self.set_${id}(noiserecycling.NoiseModel.gauss_markov(${channels}, ${rho}, ${variance}))
documentation: |
  A chain of channels, in which those d apart correlate by rho to the power d. Give one variance, or a list. noiserecycling.noise_variance(ebn0_db, code) turns Eb/N0 into a variance.
file_format: 1
