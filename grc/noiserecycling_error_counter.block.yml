id: noiserecycling_error_counter
label: Error Counter
category: '[Noise Recycling]/Coding'
flags: [python]
parameters:
- id: k
  label: Message bits k
  dtype: raw
  default: '110'
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part
- id: measure
  label: Output
  dtype: enum
  default: bler
  options: [bler, ber]
  option_labels: [Block error rate, Bit error rate]
- id: window
  label: Window (frames)
  dtype: int
  default: '0'
  hide: part
- id: label
  label: Label
  dtype: string
  default: ''
inputs:
# Companion would put all the copies of one port before those of the next, so the first pairs are spelt out.
- {label: sent, domain: stream, dtype: byte}
- {label: decoded, domain: stream, dtype: byte}
- {label: sent1, domain: stream, dtype: byte, hide: '${ channels <= 1 }'}
- {label: decoded1, domain: stream, dtype: byte, hide: '${ channels <= 1 }'}
- {label: sent2, domain: stream, dtype: byte, hide: '${ channels <= 2 }'}
- {label: decoded2, domain: stream, dtype: byte, hide: '${ channels <= 2 }'}
- {label: sent3, domain: stream, dtype: byte, hide: '${ channels <= 3 }'}
- {label: decoded3, domain: stream, dtype: byte, hide: '${ channels <= 3 }'}
- {label: sent4, domain: stream, dtype: byte, hide: '${ channels <= 4 }'}
- {label: decoded4, domain: stream, dtype: byte, hide: '${ channels <= 4 }'}
- {label: sent5, domain: stream, dtype: byte, hide: '${ channels <= 5 }'}
- {label: decoded5, domain: stream, dtype: byte, hide: '${ channels <= 5 }'}
- {label: sent6, domain: stream, dtype: byte, hide: '${ channels <= 6 }'}
- {label: decoded6, domain: stream, dtype: byte, hide: '${ channels <= 6 }'}
- {label: sent7, domain: stream, dtype: byte, hide: '${ channels <= 7 }'}
- {label: decoded7, domain: stream, dtype: byte, hide: '${ channels <= 7 }'}
- label: more
  domain: stream
  dtype: byte
  multiplicity: ${ max(2 * channels - 16, 1) }
  hide: ${ channels <= 8 }
outputs:
- label: rate
  domain: stream
  dtype: float
  multiplicity: ${ channels }
  optional: true
- id: counts
  domain: message
  optional: true
asserts: ['${ channels >= 1 }', '${ window >= 0 }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.error_counter(${k}, ${channels}, '${measure}', ${window}, ${label})
documentation: |
  Counts block and bit errors. Inputs come in pairs, one a channel: the bits sent, then the bits decoded. k may be a list.

  Each channel's optional output gives its running error rate once a frame, for a QT GUI Number Sink. A window of 0 counts from the start. With a label, the totals are printed when the flowgraph stops. 'counts' feeds an Error Curve, and the sweep command reads the counter by itself.
file_format: 1
