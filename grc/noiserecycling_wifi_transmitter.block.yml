id: noiserecycling_wifi_transmitter
label: Wi-Fi Transmitter
category: '[Noise Recycling]/Wi-Fi'
flags: [python]
parameters:
- id: format
  label: Format
  dtype: raw
  default: None
- id: rate_mbps
  label: Rate (Mb/s)
  dtype: real
  default: '6'
  hide: ${ 'part' if getattr(format, 'standard', 'a') in ('n', 'ac', 'ax') else 'none' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
- id: subchannel
  label: Primary subchannel
  dtype: int
  default: '0'
  hide: ${ 'none' if bandwidth > 20e6 or subchannel else 'all' }
- id: append_fcs
  label: Append FCS
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: aggregate
  label: Frames in an aggregate
  dtype: int
  default: '1'
  hide: ${ 'part' if aggregate == 1 else 'none' }
- id: antennas
  label: Outputs
  dtype: enum
  default: None
  options: [None, '2']
  option_labels: [As the format needs, Always two]
  hide: part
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
  multiplicity: ${ 2 if antennas == '2' or getattr(format, 'stbc', False) or getattr(format, 'streams', 1) == 2 else 1 }
asserts:
- ${ bandwidth in (20e6, 40e6, 80e6, 10e6, 5e6) }
- ${ format is None or hasattr(format, 'standard') }
- ${ bandwidth >= 20e6 or getattr(format, 'standard', 'a') == 'a' }
- ${ getattr(format, 'width_mhz', 20) * 1e6 <= max(bandwidth, 20e6) }
- ${ 0 <= subchannel < max(bandwidth / 20e6, 1) }
- ${ getattr(format, 'standard', None) != 'b' or rate_mbps in (1, 2, 5.5, 11) }
- ${ getattr(format, 'standard', None) != 'a' or rate_mbps * max(20e6 / bandwidth, 1) in (6, 9, 12, 18, 24, 36, 48, 54) }
- ${ format is not None or rate_mbps * max(20e6 / bandwidth, 1) in (6, 9, 12, 18, 24, 36, 48, 54)
  or bandwidth >= 20e6 and rate_mbps in (1, 2, 5.5, 11) }
- ${ 1 <= aggregate <= 256 }
- ${ gap >= 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.wifi_transmitter(${rate_mbps}, bandwidth=${bandwidth}, append_fcs=${append_fcs}, gap=${gap}, length_tag=${length_tag},
    flush=${flush}, format=${format}, antennas=${antennas}, aggregate=${aggregate}, subchannel=${subchannel})
  callbacks:
  - set_format(${format}, ${rate_mbps})
documentation: |
  Sends each PDU as a Wi-Fi frame, with an RMS of 0.113. It is for simulation and loopback, and does not listen before it sends.

  Without a format, the rate chooses one. 802.11a, g and p have 6, 9, 12, 18, 24, 36, 48 and 54 Mb/s at a bandwidth of 20e6, half that at 10e6, and a quarter at 5e6. 802.11b has 1, 2, 5.5 and 11 Mb/s. For 802.11n, ac or ax, name a Wi-Fi Format variable; the rate is then not used. Only 802.11a, g and p have a bandwidth below 20e6.

  The bandwidth is the sample rate, so a format of 40 or 80 MHz needs at least that much. A narrower frame takes the part of the band that holds the primary subchannel. Those are 20 MHz wide, and count from 0 at the lowest frequency.

  A format with STBC or two streams has two outputs, one for each antenna. Give each its own channel, as an Antenna Array with two transmitters does. To turn those on and off while running, choose two outputs; the second is silent without them.

  802.11n, ac and ax can send the PDUs that are waiting as one aggregate. None waits for others. A PDU that is too long for the format is dropped with a warning. A PDU must end in its FCS, unless that is appended here. A gap of zeros follows each frame.

  A Soapy radio sends only full buffers, so the last message would wait for the next. A flush of zeros pushes it out: 131072 for a HackRF, and 4096 for a Pluto or a Lime.
file_format: 1
