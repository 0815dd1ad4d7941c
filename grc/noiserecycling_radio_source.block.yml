id: noiserecycling_radio_source
label: Radio Source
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
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: agc
  label: Automatic gain
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
asserts:
- ${ frequency > 0 and sample_rate > 0 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.radio_source(
        ${device}, ${frequency}, ${sample_rate}, ${gain}, antenna=${antenna}, bandwidth=${bandwidth},
        ppm=${ppm}, lo_offset=${lo_offset}, antennas=${antennas}, agc=${agc})
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})
documentation: |
  A USRP, as in uhd:type=b200, or a Soapy radio, as in soapy:driver=hackrf. A frequency, gain or port that it does not have is refused, and a rate that it lacks is resampled.

  A gain of None is the middle of the radio's range, up to 48 dB. Several antennas are the radio's channels, in one aligned stream.

  An empty port is the driver's choice, or the one for the band. A bandwidth of None passes the whole signal.
file_format: 1
