id: variable_noiserecycling_bch_code
label: BCH Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '127'
- id: k
  label: Message bits k
  dtype: int
  default: '113'
value: ${ noiserecycling.BchCode(n, k) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.BchCode(${n}, ${k})
  callbacks:
  - self.set_${id}(noiserecycling.BchCode(${n}, ${k}))
documentation: |
  A BCH code of length 2^m - 1, or an extended one of length 2^m. Decode it with ORBGRAND or SGRANDAB.
file_format: 1
