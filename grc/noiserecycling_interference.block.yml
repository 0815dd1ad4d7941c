id: noiserecycling_interference
label: Interference
category: '[Noise Recycling]/Air and front end'
flags: [python]
parameters:
- id: kind
  label: Kind
  dtype: enum
  default: narrowband
  options: [narrowband, tones, fm, bluetooth, zigbee, hopping, chirp, sweep, random-impulses, impulses, wideband, recording,
    variable]
  option_labels: [Narrowband noise, Tones, FM broadcast, Bluetooth-like, Zigbee-like, Hopping, Chirp (LoRa-like), Sweep,
    Random impulses, Periodic impulses, Wideband noise, Recording, From a variable]
- id: chosen_kind
  label: Variable
  dtype: raw
  default: '"narrowband"'
  hide: ${ 'none' if kind == 'variable' else 'all' }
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
  hide: ${ 'none' if kind == 'narrowband' else 'part' if kind == 'variable' else 'all' }
- id: period
  label: Period (samples)
  dtype: int
  default: '8000'
  hide: ${ 'part' if kind != 'recording' else 'all' }
- id: duty
  label: Duty
  dtype: real
  default: '1'
  hide: ${ 'part' if kind not in ('impulses', 'recording') else 'all' }
- id: sample_rate
  label: Sample rate
  dtype: raw
  default: None
  hide: ${ 'all' if kind in ('narrowband', 'tones', 'impulses', 'wideband', 'recording') else 'part' }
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
        ${ chosen_kind if kind == 'variable' else "'%s'" % kind }, ${power_db}, ${frequency}, bandwidth=${bandwidth}, period=${period}, duty=${duty},
        path=${path}, sample_format=${sample_format}, seed=${seed}, sample_rate=${sample_rate})
  callbacks:
  - set_kind(${ chosen_kind if kind == 'variable' else "'%s'" % kind })
  - set_power_db(${power_db})
  - set_frequency(${frequency})
documentation: |
  Adds an interferer of the given mean power; the hopping one has that power while it is on. Frequencies and the bandwidth are in cycles a sample; tones take a list. Periodic impulses come once a period, and a recording repeats. The other kinds are on for the duty share of each period.

  The sample rate sets how wide and how fast the named transmitters are. None means 2 MS/s for FM and the chirp, and 20 MS/s for the rest.

  Power and frequency may change while it runs. So may a kind that comes from a variable, such as a QT GUI Chooser: narrowband, tones, fm, bluetooth, zigbee, hopping, chirp, sweep, random-impulses, impulses or wideband.
file_format: 1
