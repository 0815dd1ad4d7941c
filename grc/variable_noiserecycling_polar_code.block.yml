id: variable_noiserecycling_polar_code
label: 5G Polar Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '256'
- id: k
  label: Message bits k
  dtype: int
  default: '170'
- id: link
  label: Link
  dtype: enum
  default: uplink
  options: [uplink, downlink]
  option_labels: [Uplink, Downlink]
value: ${ noiserecycling.PolarCode(n, k, link) }
asserts: ['${ 0 < k <= n }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.PolarCode(${n}, ${k}, '${link}')
  callbacks:
  - self.set_${id}(noiserecycling.PolarCode(${n}, ${k}, '${link}'))
documentation: |
  A CA-Polar code of 3GPP TS 38.212. k leaves out the CRC: 11 bits on the uplink and 24 on the downlink.
file_format: 1
