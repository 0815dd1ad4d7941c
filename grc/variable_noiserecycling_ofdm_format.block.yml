id: variable_noiserecycling_ofdm_format
label: OFDM Frame Format
category: '[Noise Recycling]/OFDM link'
flags: [show_id, python]
parameters:
- id: fft_size
  label: FFT size
  dtype: int
  default: '64'
  options: ['64', '128', '256', '512', '1024']
- id: prefix
  label: Prefix
  dtype: raw
  default: None
  hide: part
- id: code
  label: Code
  dtype: raw
  default: None
- id: modulation
  label: Modulation
  dtype: enum
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam, 1024qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
- id: mapping
  label: Mapping
  dtype: enum
  default: spread
  options: [spread, subcarrier]
  option_labels:
  - Spread
  - One codeword a subcarrier
- id: subcarriers
  label: Data subcarriers
  dtype: raw
  default: None
  hide: part
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: part
- id: empty
  label: Leave empty
  dtype: raw
  default: '[]'
  hide: part
- id: symbols
  label: Payload symbols
  dtype: int
  default: '128'
  hide: part
value: ${ noiserecycling.OfdmFormat(fft_size, prefix, code=code, modulation=modulation, mapping=mapping, subcarriers=subcarriers,
  pilots=pilots, empty=empty, symbols=symbols) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.OfdmFormat(${fft_size}, ${prefix}, code=${code}, modulation='${modulation}',
    mapping='${mapping}', subcarriers=${subcarriers}, pilots=${pilots}, empty=${empty}, symbols=${symbols})
  callbacks:
  - self.set_${id}(noiserecycling.OfdmFormat(${fft_size}, ${prefix}, code=${code}, modulation='${modulation}', mapping='${mapping}',
    subcarriers=${subcarriers}, pilots=${pilots}, empty=${empty}, symbols=${symbols}))
documentation: |
  The settings that both ends of a link share. None picks the default: a prefix of a quarter, 13/16 of the band, a pilot on every 14th subcarrier, and a code of rate 0.69. Subcarriers count from the centre.

  The spread mapping survives a jammed subcarrier. One codeword a subcarrier is the paper's, and works with every strategy. Fewer payload symbols and a shorter code shorten the delay.
file_format: 1
