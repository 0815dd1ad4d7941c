id: variable_noiserecycling_gr_fec_decoder
label: gr-fec Decoder Adapter
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: encoder
  label: gr-fec encoder
  dtype: raw
  default: fec_encoder
- id: decoder
  label: gr-fec decoder
  dtype: raw
  default: fec_decoder
- id: llr_scale
  label: LLR scale
  dtype: real
  default: '1.0'
  hide: part
value: ${ noiserecycling.GrFecDecoder(encoder, decoder, llr_scale) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.GrFecDecoder(${encoder}, ${decoder}, ${llr_scale})
  callbacks:
  - self.set_${id}(noiserecycling.GrFecDecoder(${encoder}, ${decoder}, ${llr_scale}))
documentation: |
  Makes a gr-fec encoder and decoder definition, both with parallelism 0, into a decoder for these blocks. Its .code serves as the code. Convolutional codes must be terminated, truncated or tail-biting.
file_format: 1
