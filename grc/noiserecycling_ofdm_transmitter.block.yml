id: noiserecycling_ofdm_transmitter
label: Recycling OFDM Transmitter
category: '[Noise Recycling]/OFDM link'
flags: [python]
parameters:
- id: frame_format
  label: Frame format
  dtype: raw
  default: None
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
- id: flush
  label: Flush (samples)
  dtype: int
  default: '0'
  hide: part
inputs:
- id: pdus
  domain: message
  optional: false
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(frame_format, 'streams', 1) }
asserts:
- ${ frame_format is None or frame_format.frame_samples > 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.ofdm_transmitter(${frame_format}, ${length_tag}, flush=${flush})
documentation: |
  Sends each PDU of bytes as one or more frames, with an RMS of 0.2, and nothing between messages. None is the default frame format. For a USRP sink, give a length tag here and the same name there.

  With an OFDM Waveform as the frame format, each PDU is one frame, and must fill it exactly unless a header gives its length. If it has two streams, there is an output for each of two antennas.

  A Soapy radio sends only full buffers, so the last message would wait for the next. A flush of zeros pushes it out: 131072 for a HackRF, and 4096 for a Pluto or a Lime.
file_format: 1
