id: variable_noiserecycling_alist_code
label: Alist Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
value: ${ noiserecycling.LinearCode.from_alist(path) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.LinearCode.from_alist(${path})
  callbacks:
  - self.set_${id}(noiserecycling.LinearCode.from_alist(${path}))
documentation: |
  The code whose parity-check matrix is in an alist file. k is n less the rank.
file_format: 1
