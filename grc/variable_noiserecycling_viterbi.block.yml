id: variable_noiserecycling_viterbi
label: Viterbi Decoder
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
value: ${ noiserecycling.Viterbi(code) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.Viterbi(${code})
  callbacks:
  - self.set_${id}(noiserecycling.Viterbi(${code}))
documentation: |
  The likeliest codeword of a convolutional code, from soft values of any scale.
file_format: 1
