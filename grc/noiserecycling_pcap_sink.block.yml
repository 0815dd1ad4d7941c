id: noiserecycling_pcap_sink
label: Wi-Fi Pcap Sink
category: '[Noise Recycling]/Wi-Fi'
flags: [python]
parameters:
- id: path
  label: File
  dtype: file_save
  default: wifi.pcap
- id: frequency
  label: Frequency (Hz)
  dtype: raw
  default: None
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
inputs:
- id: pdus
  domain: message
  optional: false
asserts:
- ${ bandwidth in (20e6, 40e6, 80e6, 10e6, 5e6) }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.pcap_sink(${path}, ${frequency}, bandwidth=${bandwidth})
documentation: |
  Writes a Wi-Fi Receiver's frames for Wireshark, with their time, rate and level in a radiotap header. It takes gr-ieee802-11's PDUs too. It replaces the file, which may be a pipe.

  The frequency and the bandwidth label the channel. The frequency follows the radio's retuning, and None takes it from the radio's or the recording's tags. A narrower frame in a wide channel is written with its own centre.
file_format: 1
