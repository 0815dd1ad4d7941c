id: noiserecycling_ofdm_rx
label: Recycling OFDM Rx (drop-in)
category: '[Noise Recycling]/Your own signal'
flags: [python]
parameters:
- id: fft_len
  label: FFT length
  dtype: int
  default: '64'
- id: cp_len
  label: Cyclic prefix length
  dtype: int
  default: '16'
- id: packet_len_key
  label: Packet length tag key
  dtype: string
  default: '"length"'
- id: occupied_carriers
  label: Occupied carriers
  dtype: raw
  default: ()
  hide: ${ 'part' if str(occupied_carriers) in ('()', 'None') else 'none' }
- id: pilot_carriers
  label: Pilot carriers
  dtype: raw
  default: ()
  hide: ${ 'part' if str(pilot_carriers) in ('()', 'None') else 'none' }
- id: pilot_symbols
  label: Pilot symbols
  dtype: raw
  default: ()
  hide: ${ 'part' if str(pilot_symbols) in ('()', 'None') else 'none' }
- id: sync_word1
  label: Sync word 1
  dtype: raw
  default: ()
  hide: ${ 'part' if str(sync_word1) in ('()', 'None') else 'none' }
- id: sync_word2
  label: Sync word 2
  dtype: raw
  default: ()
  hide: ${ 'part' if str(sync_word2) in ('()', 'None') else 'none' }
- id: header_mod
  label: Header modulation
  dtype: enum
  default: '"BPSK"'
  options: ['"BPSK"', '"QPSK"']
  option_labels: [BPSK, QPSK]
  option_attributes:
    bps: ['1', '2']
- id: payload_mod
  label: Payload modulation
  dtype: enum
  default: '"BPSK"'
  options: ['"BPSK"', '"QPSK"', '"8-PSK"']
  option_labels: [BPSK, QPSK, 8-PSK]
  option_attributes:
    bps: ['1', '2', '3']
- id: scramble_bits
  label: Scramble bits
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: log
  label: Log the status
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: strategy
  label: Strategy
  dtype: enum
  default: soft
  options: [soft, linear, independent]
  option_labels: [Soft, Linear, Independent]
- id: false_packets
  label: Chance of a false packet
  dtype: real
  default: 1e-7
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'part' if antennas == 1 else 'none' }
- id: real_time
  label: Real time
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 2e6
  hide: ${ 'none' if real_time == 'True' else 'part' }
- id: max_delay
  label: Longest delay (s)
  dtype: real
  default: '0.5'
  hide: ${ 'none' if real_time == 'True' else 'all' }
- id: threads
  label: Threads
  dtype: int
  default: '2'
  hide: part
- id: streams
  label: Stream outputs
  dtype: enum
  default: '0'
  options: ['0', '1', '2']
  option_labels: [None, Residual, Residual and cleaned]
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${antennas}
outputs:
- label: out
  domain: stream
  dtype: byte
- label: residual
  domain: stream
  dtype: complex
  hide: ${ streams == '0' }
- label: cleaned
  domain: stream
  dtype: complex
  hide: ${ streams != '2' }
- id: pdus
  domain: message
  optional: true
- id: status
  domain: message
  optional: true
- id: view
  domain: message
  optional: true
- id: log
  domain: message
  optional: true
asserts:
- ${ 32 <= fft_len <= 8192 and fft_len % 2 == 0 }
- ${ 0 < 2 * cp_len <= fft_len }
- ${ 0 <= false_packets <= 1 }
- ${ 1 <= antennas <= 8 }
- ${ 1 <= threads <= 1024 }
- ${ 0 <= max_delay <= 3600 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.ofdm_rx(
        fft_len=${fft_len}, cp_len=${cp_len}, packet_length_tag_key=${packet_len_key},
        % if occupied_carriers != '()':
        occupied_carriers=${occupied_carriers},
        % endif
        % if pilot_carriers != '()':
        pilot_carriers=${pilot_carriers},
        % endif
        % if pilot_symbols != '()':
        pilot_symbols=${pilot_symbols},
        % endif
        % if sync_word1 != '()':
        sync_word1=${sync_word1},
        % endif
        % if sync_word2 != '()' or sync_word1 != '()':
        sync_word2=${sync_word2},
        % endif
        bps_header=${header_mod.bps}, bps_payload=${payload_mod.bps}, debug_log=${log}, scramble_bits=${scramble_bits},
        strategy='${strategy}', antennas=${antennas}, false_packets=${false_packets},
        real_time=${real_time}, sample_rate=${sample_rate}, threads=${threads}, max_delay=${max_delay})
documentation: |
  Takes the place of GNU Radio's OFDM Receiver, with the same parameters, ports and tags. It receives whatever GNU Radio's OFDM Transmitter sends, at a lower SNR and under interference. Empty carriers, pilots and sync words mean that block's defaults, but an empty second sync word behind a first one means that there is none.

  It corrects the header by its CRC and the running packet number, and guesses the payload's weakest bits against the CRC-32. The chance of a false packet bounds those guesses, for each preamble; 0 forbids them.

  These frames have no code, which limits what any receiver can do under a strong interferer. Add one, and describe the frame with an OFDM Waveform.

  'pdus' has each packet too. 'status' feeds a Link Status, and 'view' a Recycling Display. Set real time behind a radio.

  'log' has a dict for every detection, lost ones too: its time, rate, level, channel, fate and interferer. 'status' also feeds Frames Delivered.

  Under Stream outputs, the residual is the first input without the decoded frames, and the cleaned samples are it without the interference. Both match the input sample for sample. They take several times as long as decoding does.
file_format: 1
