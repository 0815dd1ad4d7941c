id: noiserecycling_recycling_receiver
label: Recycling Receiver
category: '[Noise Recycling]/Recycling'
flags: [python]
parameters:
- id: channels
  label: Channels
  dtype: int
  default: '2'
- id: decoders
  label: Decoders
  dtype: raw
  default: decoder
- id: noise
  label: Noise or plan
  dtype: raw
  default: noise
- id: strategy
  label: Strategy
  dtype: enum
  default: soft
  options: [soft, static, dynamic, independent]
  option_labels: [Soft, Static, Dynamic, Independent]
- id: re_recycle
  label: Re-recycle
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if strategy in ('static', 'dynamic') else 'all' }
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk, 16qam, 64qam, 256qam, 1024qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM]
- id: complex_samples
  label: Complex BPSK
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if modulation == 'bpsk' else 'all' }
- id: vector
  label: Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One a channel, One of vectors]
  hide: part
- id: memory
  label: Memory (frames)
  dtype: int
  default: '32'
  hide: ${ 'part' if noise is None else 'all' }
- id: lead_by
  label: Lead by
  dtype: enum
  default: confidence
  options: [confidence, queries, likelihood]
  option_labels: [Confidence, Fewest queries, Likeliest noise]
  hide: ${ 'part' if strategy == 'dynamic' else 'all' }
- id: second_decoders
  label: Second decoders
  dtype: raw
  default: None
  hide: ${ 'part' if strategy in ('static', 'dynamic') else 'all' }
- id: failed_parent
  label: Failed parent
  dtype: enum
  default: recycle
  options: [recycle, skip]
  option_labels: [Recycle, Skip]
  hide: ${ 'part' if strategy in ('static', 'dynamic') else 'all' }
- id: rounds
  label: Rounds
  dtype: int
  default: '6'
  hide: ${ 'part' if strategy == 'soft' else 'all' }
- id: pilots
  label: Pilots
  dtype: raw
  default: None
  hide: part
- id: tags
  label: Validity tags
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
- id: length_tag
  label: Length tag
  dtype: string
  default: ''
  hide: part
inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if modulation == 'bpsk' and complex_samples == 'False' else 'complex' }
  vlen: ${ channels if vector == 'True' else 1 }
  multiplicity: ${ 1 if vector == 'True' else channels }
- id: noise
  domain: message
  optional: true
outputs:
- label: bits
  domain: stream
  dtype: byte
  multiplicity: ${ 1 if vector == 'True' else channels - (decoders.count(None) if isinstance(decoders, (list, tuple))
    else 0) }
- id: model
  domain: message
  optional: true
asserts:
- ${ noise is None or getattr(noise, 'noise', noise).channels == channels }
- ${ not isinstance(decoders, (list, tuple)) or len(decoders) == channels }
- ${ memory >= 1 }
- ${ rounds >= 1 }
- ${ threads >= 1 }
templates:
  imports: from gnuradio import noiserecycling
  make: |-
    noiserecycling.recycling_receiver(
        ${decoders}, ${noise}, '${strategy}', ${re_recycle if strategy in ('static', 'dynamic') else False},
        channels=${channels}, modulation='${modulation}', complex_samples=${complex_samples}, vector=${vector},
        memory=${memory}, lead_by='${lead_by}', second_decoders=${second_decoders}, failed_parent='${failed_parent}',
        rounds=${rounds}, pilots=${pilots}, tags=${tags}, threads=${threads}, length_tag=${length_tag})
  callbacks: ['set_noise(${noise})']
documentation: |
  Decodes all channels together: samples in, message bits out. Give one decoder for all, or a list with one a channel. None in the list marks a reference, which carries noise alone and has no output.

  Noise is a noise model, a plan, or None to learn it. The 'noise' port takes a new model, and 'model' publishes the one in use.

  Soft gains most. Static follows one tree. Dynamic picks a lead for each frame, and tags the frame with 'lead'. With vector ports, each frame's messages follow one another on one output.

  Length tags follow the change of rate if they are named like 'packet_len'. Give any other key as the Length tag.
file_format: 1
