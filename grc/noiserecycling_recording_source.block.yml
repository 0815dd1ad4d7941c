id: noiserecycling_recording_source
label: Recording Source
category: '[Noise Recycling]/Radios and recordings'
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
  options: [None, '''cf32''', '''ci16''', '''ci8''', '''cu8''', '''cf64''']
  option_labels:
  - From the name or SigMF
  - cf32
  - ci16
  - ci8
  - cu8
  - cf64
  hide: part
- id: repeat
  label: Repeat
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: sample_rate
  label: Resample to (Hz)
  dtype: raw
  default: None
  hide: part
- id: offset
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: swap_iq
  label: Swap I and Q
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: channel
  label: Channel
  dtype: raw
  default: None
  hide: part
- id: recording_rate
  label: File's rate (Hz)
  dtype: raw
  default: None
  hide: part
- id: checksum
  label: Check SHA-512
  dtype: enum
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
asserts:
- ${ 1 <= antennas <= 8 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.recording_source(
        ${path}, ${sample_format}, ${repeat}, sample_rate=${sample_rate}, offset=${offset}, swap_iq=${swap_iq},
        channel=${channel}, recording_rate=${recording_rate}, checksum=${checksum}, antennas=${antennas})
documentation: |
  Plays SigMF, IQ in WAV, a File Meta Sink's file, SDRangel's .sdriq, .npy, .npz, .mat, two columns of text, or raw samples, from a file or a pipe. Integers are scaled to a full scale of 1. Dates, gaps and frequencies become the tags rx_time and rx_freq.

  It can resample, and move a signal that lies an offset above the centre down to it. Both need the file's own rate: give that for a raw file. Channel picks one of several, counting from 0. Several antennas take that channel and the next ones.
file_format: 1
