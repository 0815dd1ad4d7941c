id: noiserecycling_curve_display
label: QT GUI Error Curve
category: '[Noise Recycling]/Displays'
flags: [python]
parameters:
- id: source
  label: Counts from
  dtype: enum
  default: inputs
  options: [inputs, file]
  option_labels: [Its inputs, A file of results]
- id: labels
  label: Labels
  dtype: raw
  default: '[''BLER'']'
  hide: ${ 'none' if source == 'inputs' else 'all' }
- id: value
  label: Value
  dtype: raw
  default: '0'
  hide: ${ 'none' if source == 'inputs' else 'all' }
- id: axis
  label: Axis
  dtype: string
  default: Eb/N0 (dB)
  hide: ${ 'none' if source == 'inputs' else 'all' }
- id: settling
  label: Settling time (s)
  dtype: real
  default: '1.0'
  hide: ${ 'part' if source == 'inputs' else 'all' }
- id: results
  label: Results
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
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
  hide: ${ source == 'file' }
asserts:
- ${ not isinstance(labels, str) and 1 <= len(set(labels)) == len(labels) <= 8 }
- ${ source == 'inputs' or bool(results) }
- ${ settling >= 0 }
- ${ interval >= 0.05 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    <% win = 'self._%s_win' % id %>\
    % if source == 'file':
    noiserecycling.curve_display([], results=${results}, interval=${interval})
    % else:
    noiserecycling.curve_display(${labels}, ${value}, ${axis}, settling=${settling}, interval=${interval})
    % endif
    ${win} = self.${id}.qwidget()
    ${gui_hint() % win}
  callbacks:
  - set_value(${value})
documentation: |
  Draws error rates against a variable as they are counted, with 95% intervals. Each label has an input, for an Error Counter's 'counts' or a receiver's 'status'.

  Give a slider as the Value. Each move starts a point, or goes on with an earlier one. Nothing counts during the settling time, since older samples are still on their way; a Throttle at the start of the flowgraph keeps those few.

  It can also follow the JSON file that the sweep or simulate command is writing.
file_format: 1
