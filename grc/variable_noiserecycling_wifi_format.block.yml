id: variable_noiserecycling_wifi_format
label: Wi-Fi Format
category: '[Noise Recycling]/Wi-Fi'
flags: [show_id, python]
# A setting that the standard lacks is hidden only while it has its default, so that it can be set back.
parameters:
- id: standard
  label: Standard
  dtype: enum
  default: n
  options: [b, a, n, ac, ax]
  option_labels: [802.11b, 802.11a/g/p, 802.11n, 802.11ac, 802.11ax]
- id: mcs
  label: MCS
  dtype: int
  default: '0'
  hide: ${ 'none' if standard in ('n', 'ac', 'ax') or mcs else 'all' }
- id: width_mhz
  label: Width (MHz)
  dtype: int
  default: '20'
  options: ['20', '40', '80']
  hide: ${ 'none' if standard != 'b' or width_mhz != 20 else 'all' }
- id: streams
  label: Spatial streams
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: ${ 'none' if standard in ('n', 'ac', 'ax') or streams != 1 else 'all' }
- id: ldpc
  label: Code
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Convolutional, LDPC]
  hide: ${ 'none' if standard in ('n', 'ac', 'ax') or ldpc else 'all' }
- id: guard_us
  label: Guard interval (µs)
  dtype: real
  default: '0.8'
  options: ['0.4', '0.8', '1.6', '3.2']
  hide: ${ 'none' if standard in ('n', 'ac', 'ax') or guard_us != 0.8 else 'all' }
- id: stbc
  label: STBC
  dtype: bool
  default: 'False'
  hide: ${ 'none' if stbc else 'part' if standard in ('n', 'ac', 'ax') else 'all' }
- id: beamformed
  label: Marked as beamformed
  dtype: bool
  default: 'False'
  hide: ${ 'none' if beamformed else 'part' if standard in ('n', 'ac', 'ax') else 'all' }
- id: greenfield
  label: Greenfield
  dtype: bool
  default: 'False'
  hide: ${ 'none' if greenfield else 'part' if standard == 'n' else 'all' }
- id: short_preamble
  label: Short preamble
  dtype: bool
  default: 'False'
  hide: ${ 'none' if short_preamble or standard == 'b' else 'all' }
- id: training
  label: Long training
  dtype: int
  default: '0'
  options: ['0', '1', '2', '4']
  option_labels: [The usual one, 1x, 2x, 4x]
  hide: ${ 'none' if training else 'part' if standard == 'ax' else 'all' }
- id: dcm
  label: DCM
  dtype: bool
  default: 'False'
  hide: ${ 'none' if dcm else 'part' if standard == 'ax' else 'all' }
- id: extended_range
  label: Extended range
  dtype: bool
  default: 'False'
  hide: ${ 'none' if extended_range else 'part' if standard == 'ax' else 'all' }
- id: tones
  label: Tones
  dtype: int
  default: '242'
  options: ['242', '106']
  hide: ${ 'none' if extended_range or tones != 242 else 'all' }
- id: extension_us
  label: Packet extension (µs)
  dtype: int
  default: '0'
  options: ['0', '4', '8', '12', '16']
  hide: ${ 'none' if extension_us else 'part' if standard == 'ax' else 'all' }
value: ${ noiserecycling.WifiFormat(standard, mcs, ldpc, stbc, guard_us, beamformed, greenfield, short_preamble, training, dcm,
  extended_range, tones, extension_us, width_mhz=width_mhz, streams=streams) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.WifiFormat('${standard}', mcs=${mcs}, ldpc=${ldpc}, stbc=${stbc}, guard_us=${guard_us},
    beamformed=${beamformed}, greenfield=${greenfield}, short_preamble=${short_preamble}, training=${training}, dcm=${dcm},
    extended_range=${extended_range}, tones=${tones}, extension_us=${extension_us}, width_mhz=${width_mhz}, streams=${streams})
  callbacks:
  - self.set_${id}(noiserecycling.WifiFormat('${standard}', mcs=${mcs}, ldpc=${ldpc}, stbc=${stbc}, guard_us=${guard_us},
    beamformed=${beamformed}, greenfield=${greenfield}, short_preamble=${short_preamble}, training=${training}, dcm=${dcm},
    extended_range=${extended_range}, tones=${tones}, extension_us=${extension_us}, width_mhz=${width_mhz}, streams=${streams}))
documentation: |
  How a Wi-Fi Transmitter sends its frames. A receiver needs no format. Settings that the standard forbids are refused.

  802.11n has MCS 0 to 7, 802.11ac 0 to 9, and 802.11ax 0 to 11. The last of 802.11ac and the last two of 802.11ax need LDPC. 802.11a and b have no MCS, and take the transmitter's rate.

  The guard interval is 0.8 or 0.4 µs for 802.11n and ac, and 0.8, 1.6 or 3.2 µs for 802.11ax. With STBC or two streams the transmitter has two outputs, one for each antenna. The MCS is that of each stream, so 802.11n's MCS 15 is MCS 7 with two streams.

  802.11n is 20 or 40 MHz wide, and 802.11ac and ax may be 80 too; beyond 20, 802.11ax needs LDPC. A wide 802.11a frame is the same one in each subchannel. The transmitter's bandwidth must hold the width.
file_format: 1
