id: noiserecycling_covariance_estimator
label: Covariance Estimator
category: '[Noise Recycling]/Recycling'
flags: [python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '2'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam, 1024qam, None]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM, 'None: noise alone']
- id: complex_samples
  label: Type
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Float, Complex]
  hide: ${ 'part' if modulation in ('bpsk', 'None') else 'all' }
- id: frame
  label: Frame (samples)
  dtype: int
  default: '128'
  hide: part
- id: memory
  label: Memory (frames)
  dtype: int
  default: '32'
  hide: part
- id: vector
  label: Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One a channel, One of vectors]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if modulation in ('bpsk', 'None') and complex_samples == 'False' else 'complex' }
  vlen: ${ channels if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else channels }
outputs:
- id: model
  domain: message
  optional: true
asserts:
- ${ 1 <= channels <= 1024 }
- ${ frame >= 16 }
- ${ memory >= 1 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.covariance_estimator(${channels}, ${'None' if modulation == 'None' else repr(str(modulation))},
    ${frame}, ${memory}, ${complex_samples}, ${vector})
documentation: |
  Learns the noise from received samples, with no decoder, and publishes each new model for a Recycling Receiver or a Correlation Display. It forgets after Memory frames.
file_format: 1
