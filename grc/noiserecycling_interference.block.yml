id: noiserecycling_interference
label: Interference
category: '[Noise Recycling]/OFDM'
flags: [python]
parameters:
- id: kind
  label: Kind
  dtype: enum
  default: narrowband
  options: [narrowband, tones, impulses, recording]
  option_labels: [Narrowband noise, Tones, Periodic impulses, Recording]
- id: power_db
  label: Power (dB)
  dtype: real
  default: '0'
- id: frequency
  label: Frequency
  dtype: raw
  default: '0.16'
- id: bandwidth
  label: Bandwidth
  dtype: real
  default: '0.01'
  hide: ${ 'none' if kind == 'narrowband' else 'all' }
- id: period
  label: Period (samples)
  dtype: int
  default: '8000'
  hide: ${ 'part' if kind != 'recording' else 'all' }
- id: duty
  label: Duty
  dtype: real
  default: '1'
  hide: ${ 'part' if kind in ('tones', 'narrowband') else 'all' }
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if kind == 'recording' else 'all' }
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
  hide: ${ 'part' if kind == 'recording' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ 1e-4 <= bandwidth <= 0.9 }
- ${ 0 < duty <= 1 }
- ${ period >= 1 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.interference(
        '${kind}', ${power_db}, ${frequency}, bandwidth=${bandwidth}, period=${period}, duty=${duty},
        path=${path}, sample_format=${sample_format}, seed=${seed})
  callbacks:
  - set_power_db(${power_db})
  - set_frequency(${frequency})
documentation: |
  Adds an interferer of the given mean power. Frequencies and the bandwidth are in cycles a sample; tones take a list. Tones and narrowband noise are on for the duty share of each period. Impulses come once a period. A recording repeats. Power and frequency may change while it runs.
file_format: 1
