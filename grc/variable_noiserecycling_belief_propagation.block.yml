id: variable_noiserecycling_belief_propagation
label: Belief Propagation Decoder
category: '[Noise Recycling]/Decoders'
flags: [show_id, python]
parameters:
- id: code
  label: Code
  dtype: raw
  default: code
- id: iterations
  label: Iterations
  dtype: int
  default: '20'
- id: algorithm
  label: Algorithm
  dtype: enum
  default: min-sum
  options: [min-sum, sum-product]
  option_labels: [Min-sum, Sum-product]
  hide: part
value: ${ noiserecycling.BeliefPropagation(code, iterations, algorithm) }
asserts:
- ${ 1 <= iterations <= 1000 }
templates:
  imports: from gnuradio import noiserecycling
  var_make: self.${id} = ${id} = noiserecycling.BeliefPropagation(${code}, ${iterations}, '${algorithm}')
  callbacks:
  - self.set_${id}(noiserecycling.BeliefPropagation(${code}, ${iterations}, '${algorithm}'))
documentation: |
  Layered belief propagation with early stopping, for 5G LDPC and alist codes. It needs LLRs at their true scale. Sum-product gains about 0.1 dB and is much slower.
file_format: 1
