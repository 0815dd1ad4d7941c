id: noiserecycling_correlation_display
label: QT GUI Correlation Display
category: '[Noise Recycling]/Displays'
flags: [python]
parameters:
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
- id: model
  domain: message
  optional: false
asserts: ['${ interval >= 0.05 }']
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    <% win = 'self._%s_win' % id %>\
    noiserecycling.correlation_display(${interval})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
documentation: |
  Shows a noise model as it changes: its correlation matrix, the static plan, and each channel's gain. Connect it to a 'model' port.
file_format: 1
