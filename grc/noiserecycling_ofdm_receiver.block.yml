id: noiserecycling_ofdm_receiver
label: Recycling OFDM Receiver
category: '[Noise Recycling]/OFDM link'
flags: [python]
parameters:
- id: frame_format
  label: Frame format
  dtype: raw
  default: None
- id: strategy
  label: Strategy
  dtype: enum
  default: soft
  options: [soft, linear, static, dynamic, independent]
  option_labels: [Soft, Linear, Static, Dynamic, Independent]
- id: decoder
  label: Decoder
  dtype: raw
  default: None
  hide: part
- id: memory
  label: Memory (frames)
  dtype: int
  default: '32'
  hide: part
- id: batch
  label: Batch (frames)
  dtype: int
  default: '8'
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
- id: model
  domain: message
  optional: true
- id: view
  domain: message
  optional: true
- id: log
  domain: message
  optional: true
asserts:
- ${ 1 <= antennas <= 8 }
- ${ strategy in ('soft', 'linear', 'independent') or frame_format.mapping == 'subcarrier' }
- ${ 1 <= batch <= 64 }
- ${ memory >= 1 }
- ${ 1 <= threads <= 1024 }
- ${ 0 <= max_delay <= 3600 }
templates:
  imports: from gnuradio import noiserecycling
  make: noiserecycling.ofdm_receiver(${frame_format}, '${strategy}', ${antennas}, decoder=${decoder}, memory=${memory}, batch=${batch},
    real_time=${real_time}, sample_rate=${sample_rate}, threads=${threads},
    max_delay=${max_delay})
documentation: |
  Finds frames under interference, takes it out, and publishes intact messages on 'pdus'. 'status' gives detections, frequency offset, SNR, failed codewords, lost frames and predicted gain. 'model' feeds a Correlation Display, and 'view' a Recycling Display.

  The frame format is an OFDM Frame Format for our link, or an OFDM Waveform for your own frames. If that has no decoder, each PDU holds a frame's LLRs.

  Soft decodes, subtracts what it believes, finds the interference in the rest, and decodes again. Linear is its first round alone. Independent only weighs each subcarrier by its noise.

  Static and dynamic need one codeword a subcarrier. Batch bounds the frames that are taken at once, and so the delay. A decoder of None suits the format's code.

  Up to 8 antennas must share a clock and a frequency, and need no calibration. Soft and linear cancel wideband interference between them, and the rest use maximum-ratio combining.

  Set real time behind a radio. Clean frames then never wait for a thread. Hard ones take every idle thread, and are skipped once they are older than the longest delay. The output keeps its order.

  'log' has a dict for every detection, lost ones too: its time, rate, level, channel, fate and interferer. 'status' also feeds Frames Delivered.

  Under Stream outputs, the residual is the first input without the decoded frames, and the cleaned samples are it without the interference. Both match the input sample for sample. They take several times as long as decoding does.
file_format: 1
