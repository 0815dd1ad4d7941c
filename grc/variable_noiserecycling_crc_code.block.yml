id: variable_noiserecycling_crc_code
label: CRC Code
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
  default: '112'
- id: polynomial
  label: Polynomial
  dtype: raw
  default: None
  hide: part
value: ${ noiserecycling.CrcCode(n, k, polynomial) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.CrcCode(${n}, ${k}, ${polynomial})
  callbacks:
  - self.set_${id}(noiserecycling.CrcCode(${n}, ${k}, ${polynomial}))
documentation: |
  A message followed by its CRC, used as a code. With no polynomial, 5G's CRC of n - k bits is used: 6, 11, 16 or 24. A polynomial includes its top bit, as in 0x11021.
file_format: 1
