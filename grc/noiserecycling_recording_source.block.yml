id: noiserecycling_recording_source
label: Recording Source
category: '[Noise Recycling]/OFDM'
flags: [python]
parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: sample_format
  label: Sample format
  dtype: enum
  default: None
  options: [None, '''cf32''', '''ci16''', '''ci8''', '''cu8''']
  option_labels:
  - From the name or SigMF
  - cf32
  - ci16
  - ci8
  - cu8
  hide: part
- id: repeat
  label: Repeat
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
outputs:
- label: out
  domain: stream
  dtype: complex
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.recording_source(${path}, ${sample_format}, ${repeat})
documentation: |
  Plays a SigMF recording, or a raw file of cf32, ci16, ci8 or cu8. Integers are scaled to a full scale of 1.
file_format: 1
