id: variable_noiserecycling_random_code
label: Random Linear Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '128'
- id: k
  label: Message bits k
  dtype: int
  default: '110'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
value: ${ noiserecycling.RandomLinearCode(n, k, seed) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.RandomLinearCode(${n}, ${k}, ${seed})
  callbacks:
  - self.set_${id}(noiserecycling.RandomLinearCode(${n}, ${k}, ${seed}))
documentation: |
  A systematic random linear code. A seed gives the same code on every machine. Decode it with ORBGRAND or SGRANDAB, and keep n - k below about 32.
file_format: 1
