id: variable_noiserecycling_convolutional_code
label: Convolutional Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: k
  label: Message bits k
  dtype: int
  default: '250'
- id: polynomials
  label: Polynomials
  dtype: int_vector
  default: '[0o133, 0o171]'
- id: puncturing
  label: Puncturing
  dtype: raw
  default: None
  options: [None, '"2/3"', '"3/4"', '"5/6"']
- id: terminated
  label: Terminated
  dtype: bool
  default: 'True'
  hide: part
value: ${ noiserecycling.ConvolutionalCode(k, polynomials, puncturing, terminated) }
asserts: ['${ k > 0 }']
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.ConvolutionalCode(${k}, ${polynomials}, ${puncturing}, ${terminated})
  callbacks:
  - self.set_${id}(noiserecycling.ConvolutionalCode(${k}, ${polynomials}, ${puncturing}, ${terminated}))
documentation: |
  The default is the code of IEEE 802.11. A polynomial's highest bit takes the newest input; gr-fec writes them backwards. Puncturing may also be a list, with a 1 for each output that is sent.
file_format: 1
