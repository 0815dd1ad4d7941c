id: noiserecycling_link_display
label: QT GUI Link Status
category: '[Noise Recycling]/Displays'
flags: [python]
parameters:
- id: label
  label: Label
  dtype: string
  default: Link
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part
inputs:
- id: status
  domain: message
  optional: false
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    <% win = 'self._%s_win' % id %>\
    noiserecycling.link_display(${label})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
documentation: |
  Shows the counts and measurements from a Recycling OFDM or Wi-Fi Receiver's 'status' port.
file_format: 1
