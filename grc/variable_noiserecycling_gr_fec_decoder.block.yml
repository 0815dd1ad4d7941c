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
value: ${ noiserecycling.GrFecDecoder._while_editing(encoder, decoder, llr_scale) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.GrFecDecoder(${encoder}, ${decoder}, ${llr_scale})
  callbacks:
  - self.set_${id}(noiserecycling.GrFecDecoder(${encoder}, ${decoder}, ${llr_scale}))
documentation: |
  Makes a gr-fec encoder and decoder definition into a decoder for these blocks. Its .code serves as the code. Convolutional codes must be terminated, truncated or tail-biting.

  gr-fec builds its LDPC and TPC definitions only when the flowgraph runs. Until then, .code shows the sizes of a stand-in.
file_format: 1
