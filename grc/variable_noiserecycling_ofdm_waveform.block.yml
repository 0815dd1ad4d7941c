id: variable_noiserecycling_ofdm_waveform
label: OFDM Waveform
category: '[Noise Recycling]/Your own signal'
flags: [show_id, python]
parameters:
- id: fft_len
  label: FFT length
  dtype: int
  default: '64'
- id: cp_len
  label: Cyclic prefix length
  dtype: int
  default: '16'
- id: occupied_carriers
  label: Occupied carriers
  dtype: raw
  default: '([k for k in range(-26, 27) if k not in (-21, -7, 0, 7, 21)],)'
- id: pilot_carriers
  label: Pilot carriers
  dtype: raw
  default: ((-21, -7, 7, 21),)
- id: pilot_symbols
  label: Pilot symbols
  dtype: raw
  default: ((1, 1, 1, -1),)
- id: sync_words
  label: Sync words
  dtype: raw
  default: '([(-1) ** (k ** 3 % 67) * (0 < abs(k) < 27) for k in range(-32, 32)],)'
- id: constellation
  label: Constellation
  dtype: raw
  default: digital.constellation_qpsk()
- id: decoder
  label: Decoder
  dtype: raw
  default: '"uncoded"'
- id: check
  label: Check
  dtype: raw
  default: '"crc32"'
  hide: part
- id: header
  label: Header
  dtype: raw
  default: '"packet_header_ofdm"'
- id: codewords
  label: Codewords
  dtype: raw
  default: None
  hide: part
- id: payload_bits
  label: Payload bits
  dtype: raw
  default: None
  hide: part
- id: interleaver
  label: Interleaver
  dtype: raw
  default: None
  hide: part
- id: modes
  label: Modes
  dtype: raw
  default: None
  hide: part
- id: scrambler
  label: Scrambler
  dtype: raw
  default: None
  hide: part
- id: rolloff
  label: Roll-off
  dtype: int
  default: '0'
  hide: part
- id: bytes_msb_first
  label: Bytes MSB first
  dtype: bool
  default: 'False'
  hide: part
- id: points_msb_first
  label: Points MSB first
  dtype: bool
  default: 'False'
  hide: part
- id: false_packets
  label: Chance of a false packet
  dtype: real
  default: 1e-7
  hide: part
- id: streams
  label: Spatial streams
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
value: ${ noiserecycling.OfdmWaveform(fft_len, cp_len, occupied_carriers, pilot_carriers, pilot_symbols, sync_words, constellation,
  decoder, check, header=header, codewords=codewords, payload_bits=payload_bits, interleaver=interleaver, modes=modes, scrambler=scrambler,
  rolloff=rolloff, bytes_msb_first=bytes_msb_first, points_msb_first=points_msb_first, false_packets=false_packets, streams=streams) }
templates:
  imports: 'from gnuradio import noiserecycling

    from gnuradio import digital'
  var_make: self.${id} = ${id} = noiserecycling.OfdmWaveform(${fft_len}, ${cp_len}, ${occupied_carriers}, ${pilot_carriers},
    ${pilot_symbols}, ${sync_words}, ${constellation}, ${decoder}, ${check}, header=${header}, codewords=${codewords}, payload_bits=${payload_bits},
    interleaver=${interleaver}, modes=${modes}, scrambler=${scrambler}, rolloff=${rolloff}, bytes_msb_first=${bytes_msb_first},
    points_msb_first=${points_msb_first}, false_packets=${false_packets}, streams=${streams})
documentation: |
  Describes your own OFDM frames, as the frame format of a Recycling OFDM Receiver or Transmitter. Copy the first six parameters from your OFDM Carrier Allocator and Cyclic Prefixer, and give the constellation object whose points you send.

  The decoder is one of ours, gr-fec's (encoder, decoder), your own, or "uncoded". With None the receiver gives LLRs. The check is "crc32" for GNU Radio's Stream CRC32, None, or a function.

  The header is None, one of GNU Radio's header objects or its name, a function of its bits, or an OFDM Header. Without one, a frame has so many codewords, or so many payload bits if there is no code.

  The interleaver lists, for each bit that is sent, its place before interleaving. "subcarrier" gives each subcarrier its own codeword. The scrambler is the (mask, seed, length) of an Additive Scrambler behind the check.

  With two spatial streams, the transmitter has an output for each of two antennas, and the receiver should have at least two.
file_format: 1
