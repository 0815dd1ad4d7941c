// Unscaled discrete Fourier transforms, by FFTW. Any thread may use them.
#pragma once

#include "ofdm/grid.h"

struct fftwf_plan_s;

namespace nr {

class Fft {
 public:
  // Plans are made once, and last as long as the process.
  explicit Fft(int size);

  // The two arrays must differ, and be aligned as the rows of a Grid of `size` columns are.
  void forward(const Complex* samples, Complex* spectrum) const;
  void inverse(const Complex* spectrum, Complex* samples) const;

 private:
  fftwf_plan_s* forward_;
  fftwf_plan_s* inverse_;
};

}  // namespace nr
