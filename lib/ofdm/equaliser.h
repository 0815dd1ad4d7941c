// From a frame's samples to its header and its equalised payload.
//
// Nothing is known of the noise yet, so every estimate here turns down the few directions, across the
// subcarriers, in which the frame is far stronger than its own signal. The payload itself stays linear and
// keeps its noise.
#pragma once

#include <cstdint>
#include <optional>

#include "ofdm/pilot_tracker.h"
#include "decoders/polar/polar_list.h"

namespace nr {

// What the equaliser needs of a frame format. Subcarriers are bins here, from 0 to size - 1.
struct FrameLayout {
  OfdmGeometry geometry;
  std::vector<int> data, pilots;
  std::vector<int> order;            // of all bins in the output
  Planes known;                      // bins x symbols: the preamble and the pilots
  std::vector<uint8_t> header_mask;  // the scrambler: two bits for each data bin of each header symbol
  Planes basis;                      // shapes x bins, orthonormal: the responses that echoes can have
  std::vector<float> prior;          // by shape: the precision of its weight
};

struct Equalised {
  std::vector<uint8_t> header;  // bits
  double offset;                // of the frequency, in subcarriers
  double drift;                 // of the sample clock
};

// Bins x payload symbols, with rows `stride` apart.
struct Payload {
  Complex* samples;  // less the pilots
  Complex* scales;   // one over the channel's gain
  std::ptrdiff_t stride;
};

class Equaliser {
 public:
  Equaliser(FrameLayout layout, PolarListDecoder header_decoder);

  int size() const { return layout_.geometry.size; }
  int length() const { return layout_.known.columns() * layout_.geometry.period(); }
  int payload_symbols() const { return layout_.known.columns() - payload_start_; }

  // Takes length() finite samples. Gives nothing, and leaves the payload alone, if the header fails.
  std::optional<Equalised> equalise(const Complex* samples, double offset, const Payload& payload) const;

 private:
  Planes strong_directions(const Planes& bins) const;
  Complexes response(const Planes& directions, const Planes& clean, const Planes& sent) const;
  Planes pilot_errors(const Planes& clean, const Complexes& response) const;
  std::optional<std::vector<uint8_t>> read_header(const Planes& directions, const Planes& matched,
                                                  Planes& sent) const;

  FrameLayout layout_;
  PolarListDecoder header_decoder_;
  PilotTracker tracker_;
  int payload_start_;
  std::vector<int> used_;
  Planes basis_adjoint_, start_directions_;
};

}  // namespace nr
