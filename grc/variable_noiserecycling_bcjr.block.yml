id: variable_noiserecycling_bcjr
label: BCJR Decoder
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
value: ${ noiserecycling.Bcjr(code) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.Bcjr(${code})
  callbacks:
  - self.set_${id}(noiserecycling.Bcjr(${code}))
documentation: |
  Viterbi's codeword, and each bit's posterior LLR. It is slower, and gains more from soft recycling.
file_format: 1
