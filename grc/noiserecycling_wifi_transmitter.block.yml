id: noiserecycling_wifi_transmitter
label: Wi-Fi Transmitter
category: '[Noise Recycling]/Wi-Fi'
flags: [python]
parameters:
- id: rate_mbps
  label: Rate (Mb/s)
  dtype: real
  default: '6'
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
- id: append_fcs
  label: Append FCS
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: gap
  label: Gap (samples)
  dtype: int
  default: '320'
  hide: part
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
asserts:
- ${ bandwidth in (20e6, 10e6, 5e6) }
- ${ rate_mbps * 20e6 / bandwidth in (6, 9, 12, 18, 24, 36, 48, 54) }
- ${ gap >= 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.wifi_transmitter(${rate_mbps}, bandwidth=${bandwidth}, append_fcs=${append_fcs}, gap=${gap}, length_tag=${length_tag}, flush=${flush})
  callbacks:
  - set_rate_mbps(${rate_mbps})
documentation: |
  Sends each PDU of 1 to 4,095 bytes as an 802.11a, g or p frame, with an RMS of 0.113. It is for simulation and loopback, and does not listen before it sends.

  The rates are 6, 9, 12, 18, 24, 36, 48 and 54 Mb/s at a bandwidth of 20e6, half that at 10e6, and a quarter at 5e6. A PDU must end in its FCS, unless that is appended here. A gap of zeros follows each frame.

  A Soapy radio sends only full buffers, so the last message would wait for the next. A flush of zeros pushes it out: 131072 for a HackRF, and 4096 for a Pluto or a Lime.
file_format: 1
