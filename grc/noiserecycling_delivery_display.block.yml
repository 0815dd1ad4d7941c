id: noiserecycling_delivery_display
label: QT GUI Frames Delivered
category: '[Noise Recycling]/Displays'
flags: [python]
parameters:
- id: labels
  label: Labels
  dtype: raw
  default: '[''Independent'', ''Soft'']'
- id: window
  label: Window (frames)
  dtype: int
  default: '100'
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
- id: in
  domain: message
  multiplicity: ${ len(labels) }
asserts:
- ${ not isinstance(labels, str) and 1 <= len(set(labels)) == len(labels) <= 8 }
- ${ window >= 1 }
- ${ interval >= 0.05 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    <% win = 'self._%s_win' % id %>\
    noiserecycling.delivery_display(${labels}, ${window}, ${interval})
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
documentation: |
  Shows the share of the same recent frames that each receiver has delivered, as bars with a minute's history and a Reset button. Each label has an input, for the 'status' of an OFDM or Wi-Fi receiver. Give all the receivers the same samples.

  If the transmitter is in the flowgraph and its tags get through, the share is of the frames that were sent. Otherwise it is of as many as any of the receivers has seen.
file_format: 1
