id: variable_noiserecycling_ofdm_header
label: OFDM Header
category: '[Noise Recycling]/Your own signal'
flags: [show_id, python]
parameters:
- id: header_format
  label: Format
  dtype: raw
  default: '"packet_header_ofdm"'
- id: bits
  label: Bits
  dtype: raw
  default: None
  hide: part
- id: constellation
  label: Constellation
  dtype: raw
  default: digital.constellation_bpsk()
- id: decoder
  label: Decoder
  dtype: raw
  default: None
  hide: part
- id: scrambled
  label: Scrambled
  dtype: bool
  default: 'False'
  hide: part
- id: build
  label: Build
  dtype: raw
  default: None
  hide: part
value: ${ noiserecycling.OfdmHeader(header_format, bits, constellation, decoder, scrambled=scrambled, build=build) }
templates:
  imports: 'from gnuradio import noiserecycling

    from gnuradio import digital'
  var_make: self.${id} = ${id} = noiserecycling.OfdmHeader(${header_format}, ${bits}, ${constellation}, ${decoder}, scrambled=${scrambled},
    build=${build})
documentation: |
  The header of an OFDM Waveform, for when it is not BPSK, has a code, or does not fill one symbol.

  The format is one of GNU Radio's header objects or its name; or your function from the header's bits to the payload's length in bytes, or to that and a mode. The function returns None for a bad header. Only the transmitter needs Scrambled, and Build, which is the function's reverse.
file_format: 1
