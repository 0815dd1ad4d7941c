id: noiserecycling_wifi_receiver
label: Recycling Wi-Fi Receiver
category: '[Noise Recycling]/Wi-Fi'
flags: [python]
parameters:
- id: strategy
  label: Strategy
  dtype: enum
  default: soft
  options: [soft, linear, independent]
  option_labels: [Soft, Linear, Independent]
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: real_time
  label: Real time
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: max_delay
  label: Longest delay (s)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if real_time == 'True' else 'all' }
- id: threads
  label: Threads
  dtype: int
  default: '2'
  hide: part
- id: keep_fcs
  label: Keep the FCS
  dtype: enum
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: keep_bad_fcs
  label: Frames with a bad FCS
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Drop, Keep and mark]
  hide: part
- id: streams
  label: Stream outputs
  dtype: enum
  default: '0'
  options: ['0', '1', '2']
  option_labels: [None, Residual, Residual and cleaned]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
outputs:
- label: residual
  domain: stream
  dtype: complex
  hide: ${ streams == '0' }
- label: cleaned
  domain: stream
  dtype: complex
  hide: ${ streams != '2' }
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message
  optional: true
- id: view
  domain: message
  optional: true
- id: log
  domain: message
  optional: true
asserts:
- ${ 1 <= antennas <= 8 }
- ${ bandwidth in (20e6, 40e6, 80e6, 10e6, 5e6) }
- ${ 1 <= threads <= 1024 }
- ${ 0 <= max_delay <= 3600 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.wifi_receiver('${strategy}', ${antennas}, bandwidth=${bandwidth}, real_time=${real_time}, threads=${threads},
    max_delay=${max_delay}, keep_fcs=${keep_fcs}, keep_bad_fcs=${keep_bad_fcs})
documentation: |
  Receives 802.11a, b, g, p, n, ac and ax under interference. It finds each frame's format by itself. The sample rate must be the bandwidth: 20e6, 40e6 or 80e6, or for 802.11p 10e6 or 5e6. A wide receiver also delivers the narrower frames in each of its subchannels. Frames with two streams need two antennas.

  'pdus' has each MAC frame whose FCS passes, with its format, width, centre, streams, rate, power, SNR, frequency offset, start, time, channel and rounds, and with the keys of gr-ieee802-11. In front of that module's WiFi MAC or Ethernet Encapsulation, do not keep the FCS. Frames with a bad FCS, if they are kept, have 'is_intact' false. 'status' feeds a Link Status, and 'view' a Recycling Display.

  Soft decodes, subtracts what it believes, finds the interference in the rest, and decodes again. Linear is its first round alone. Independent only weighs each subcarrier by its noise.

  Up to 8 antennas must share a clock and a frequency, and need no calibration. Soft and linear cancel wideband interference between them, and the rest use maximum-ratio combining.

  Set real time behind a radio. Clean frames then never wait for a thread. Hard ones take every idle thread, and are skipped once they are older than the longest delay. The output keeps its order.

  'log' has a dict for every detection, lost ones too: its time, rate, level, channel, fate and interferer. 'status' also feeds Frames Delivered.

  Under Stream outputs, the residual is the first input without the decoded frames, and the cleaned samples are it without the interference. Both match the input sample for sample. They take several times as long as decoding does.
file_format: 1
