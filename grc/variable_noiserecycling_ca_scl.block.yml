id: variable_noiserecycling_ca_scl
label: CA-SCL Decoder
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: list_size
  label: List size
  dtype: int
  default: '32'
- id: adaptive
  label: Adaptive
  dtype: bool
  default: 'True'
  hide: part
value: ${ noiserecycling.CaScl(code, list_size, adaptive) }
asserts:
- ${ 1 <= list_size <= 32 }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.CaScl(${code}, ${list_size}, ${adaptive})
  callbacks:
  - self.set_${id}(noiserecycling.CaScl(${code}, ${list_size}, ${adaptive}))
documentation: |
  List decoding of a 5G polar code. If adaptive, the list grows only while the CRC fails.
file_format: 1
