id: variable_noiserecycling_wifi_ldpc_code
label: Wi-Fi LDPC Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: n
  label: Length n
  dtype: int
  default: '1944'
  options: ['648', '1296', '1944']
- id: rate
  label: Rate
  dtype: raw
  default: '"1/2"'
  options: ['"1/2"', '"2/3"', '"3/4"', '"5/6"']
  option_labels: [1/2, 2/3, 3/4, 5/6]
value: ${ noiserecycling.WifiLdpcCode(n, rate) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.WifiLdpcCode(${n}, ${rate})
  callbacks:
  - self.set_${id}(noiserecycling.WifiLdpcCode(${n}, ${rate}))
documentation: |
  One of the twelve LDPC codes of IEEE 802.11n, ac and ax, without shortening or puncturing. A codeword begins with its message. Decode it with Belief Propagation.
file_format: 1
