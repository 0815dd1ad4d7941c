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
- label: in
  domain: stream
  dtype: byte
  multiplicity: ${ 2 * channels }
outputs:
- label: rate
  domain: stream
  dtype: float
  multiplicity: ${ channels }
  optional: true
asserts: ['${ channels >= 1 }', '${ window >= 0 }']
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.error_counter(${k}, ${channels}, '${measure}', ${window}, ${label})
documentation: |
  Counts block and bit errors. Inputs come in pairs, one a channel: the bits sent, then the bits decoded. k may be a list.

  Each channel's optional output gives its running error rate once a frame, for a QT GUI Number Sink. A window of 0 counts from the start. With a label, the totals are printed when the flowgraph stops.
file_format: 1
