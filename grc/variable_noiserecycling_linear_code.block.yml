id: variable_noiserecycling_linear_code
label: Linear Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: generator
  label: Generator
  dtype: raw
  default: None
- id: parity_check
  label: Parity check
  dtype: raw
  default: '[[1,0,1,0,1,0,1], [0,1,1,0,0,1,1], [0,0,0,1,1,1,1]]'
value: ${ noiserecycling.LinearCode(generator, parity_check=parity_check) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.LinearCode(${generator}, parity_check=${parity_check})
  callbacks:
  - self.set_${id}(noiserecycling.LinearCode(${generator}, parity_check=${parity_check}))
documentation: |
  A code from its generator or its parity-check matrix. Leave the other as None.
file_format: 1
