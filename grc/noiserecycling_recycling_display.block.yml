id: noiserecycling_recycling_display
label: QT GUI Recycling Display
category: '[Noise Recycling]/Displays'
flags: [python]
parameters:
- id: label
  label: Label
  dtype: string
  default: ''
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
- id: interval
  label: Update period (s)
  dtype: real
  default: '0.5'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
inputs:
- id: view
  domain: message
  optional: false
asserts: ['${ interval >= 0.05 }']
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    <% win = 'self._%s_win' % id %>\
    noiserecycling.recycling_display(${label}, ${interval}, ${sample_rate})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
documentation: |
  Shows a recent frame from a Recycling OFDM or Wi-Fi Receiver's 'view' port: the spectrogram as received, the residual in which the interferer stands alone, and the error on each subcarrier and the constellation, before and after the interferer is taken out. With several antennas, the fall in that error is the depth of their null.

  With a sample rate, the axes are in milliseconds and hertz. With 0 they count samples.
file_format: 1
