id: variable_noiserecycling_ldpc_code
label: 5G LDPC Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '12800'
- id: k
  label: Message bits k
  dtype: int
  default: '10000'
value: ${ noiserecycling.LdpcCode(n, k) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.LdpcCode(${n}, ${k})
  callbacks:
  - self.set_${id}(noiserecycling.LdpcCode(${n}, ${k}))
documentation: |
  An LDPC transport block of 3GPP TS 38.212, with its CRCs, segmentation and rate matching. k leaves out the CRCs.
file_format: 1
