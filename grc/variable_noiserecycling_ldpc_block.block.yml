id: variable_noiserecycling_ldpc_block
label: 5G LDPC Code Block
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '6400'
- id: k
  label: Message bits k
  dtype: int
  default: '5000'
- id: base_graph
  label: Base graph
  dtype: int
  default: '1'
value: ${ noiserecycling.LdpcCode.code_block(n, k, base_graph) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.LdpcCode.code_block(${n}, ${k}, ${base_graph})
  callbacks:
  - self.set_${id}(noiserecycling.LdpcCode.code_block(${n}, ${k}, ${base_graph}))
documentation: |
  One bare 5G LDPC code block, with no CRC. Base graph 1 holds up to 8448 bits, and base graph 2 up to 3840.
file_format: 1
