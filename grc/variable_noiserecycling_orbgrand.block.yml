id: variable_noiserecycling_orbgrand
label: ORBGRAND Decoder
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: max_queries
  label: Query limit
  dtype: int
  default: '1000000'
- id: variant
  label: Variant
  dtype: enum
  default: basic
  options: [basic, 1-line]
  option_labels: [Basic, 1-line]
  hide: part
value: ${ noiserecycling.Orbgrand(code, max_queries, variant) }
asserts: ['${ max_queries >= 1 }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.Orbgrand(${code}, ${max_queries}, '${variant}')
  callbacks:
  - self.set_${id}(noiserecycling.Orbgrand(${code}, ${max_queries}, '${variant}'))
documentation: |
  Guesses the noise by the ranks of the reliabilities. It decodes any linear code with up to about 32 redundant bits. The 1-line variant is closer to maximum likelihood at high SNR.
file_format: 1
