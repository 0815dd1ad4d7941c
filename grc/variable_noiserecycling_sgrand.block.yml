id: variable_noiserecycling_sgrand
label: SGRANDAB Decoder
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
value: ${ noiserecycling.Sgrand(code, max_queries) }
asserts: ['${ max_queries >= 1 }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.Sgrand(${code}, ${max_queries})
  callbacks:
  - self.set_${id}(noiserecycling.Sgrand(${code}, ${max_queries}))
documentation: |
  Maximum-likelihood decoding of any linear code with up to about 32 redundant bits, given up at the query limit.
file_format: 1
