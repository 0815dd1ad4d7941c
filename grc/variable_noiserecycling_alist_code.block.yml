id: variable_noiserecycling_alist_code
label: Alist Code
category: '[Noise Recycling]/Codes'
flags: [show_id, python]
parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: matrix
  label: Matrix
  dtype: enum
  default: parity-check
  options: [parity-check, generator]
  option_labels: [Parity check, Generator]
- id: message
  label: Message bits
  dtype: enum
  default: first
  options: [first, last]
  option_labels: [First, Last (as in gr-fec)]
  hide: ${ 'none' if matrix == 'parity-check' else 'all' }
value: ${ noiserecycling.LinearCode.from_alist(path, message if matrix == 'parity-check' else 'first', matrix) }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.LinearCode.from_alist(${path}, '${message if str(matrix) == "parity-check" else "first"}', '${matrix}')
  callbacks:
  - self.set_${id}(noiserecycling.LinearCode.from_alist(${path}, '${message if str(matrix) == "parity-check" else "first"}', '${matrix}'))
documentation: |
  The code whose matrix is in an alist file, or in a quasi-cyclic .qc file. With a parity-check matrix, k is n less the rank.

  The message bits go as early or as late in the codeword as the checks allow. The encoder at the other end must agree: gr-fec's parity-check encoder puts them last.
file_format: 1
