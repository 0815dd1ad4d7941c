id: noiserecycling_radio_sink
label: Radio Sink
category: '[Noise Recycling]/Radios and recordings'
flags: [python, throttle]
parameters:
- id: device
  label: Device
  dtype: string
  default: soapy:driver=hackrf
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 433.92e6
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 2e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
- id: antenna
  label: Antenna port
  dtype: string
  default: ''
  hide: part
- id: bandwidth
  label: Analogue bandwidth (Hz)
  dtype: raw
  default: None
  hide: part
- id: ppm
  label: Clock error (ppm)
  dtype: real
  default: '0'
  hide: part
- id: lo_offset
  label: LO offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
asserts:
- ${ frequency > 0 and sample_rate > 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.radio_sink(
        ${device}, ${frequency}, ${sample_rate}, ${gain}, antenna=${antenna}, bandwidth=${bandwidth},
        ppm=${ppm}, lo_offset=${lo_offset}, length_tag=${length_tag})
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})
documentation: |
  A USRP, as in uhd:type=b200, or a Soapy radio, as in soapy:driver=hackrf. A frequency, gain or port that it does not have is refused, and a rate that it lacks is resampled.

  It sends only once the radio has confirmed the frequency. A gain of None is 20 dB below the most. For a USRP, give the transmitter's length tag; for a Soapy radio, give the transmitter a flush.

  An empty port is the driver's choice, or the one for the band. A bandwidth of None passes the whole signal.
file_format: 1
