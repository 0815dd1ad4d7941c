#include "ofdm/fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>
#include <utility>

namespace nr {
namespace {

fftwf_complex* for_fftw(const Complex* values) {
  return reinterpret_cast<fftwf_complex*>(const_cast<Complex*>(values));
}

fftwf_plan plan(int size, int direction) {
  static std::mutex mutex;
  static std::map<std::pair<int, int>, fftwf_plan> plans;
  const std::lock_guard<std::mutex> lock(mutex);
  if (plans.empty()) {  // GNU Radio's blocks share FFTW's planner with us, under a lock of their own
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
  }
  fftwf_plan& made = plans[{size, direction}];
  if (made == nullptr) {
    Complexes from(size);
    Complexes to(size);
    fftwf_plan_with_nthreads(1);
    // A measured plan would round differently from run to run.
    const unsigned flags = FFTW_ESTIMATE | (size * sizeof(Complex) % kAlignment == 0 ? 0 : FFTW_UNALIGNED);
    made = fftwf_plan_dft_1d(size, for_fftw(from.data()), for_fftw(to.data()), direction, flags);
  }
  return made;
}

}  // namespace

Fft::Fft(int size) : forward_(plan(size, FFTW_FORWARD)), inverse_(plan(size, FFTW_BACKWARD)) {}

void Fft::forward(const Complex* samples, Complex* spectrum) const {
  fftwf_execute_dft(forward_, for_fftw(samples), for_fftw(spectrum));
}

void Fft::inverse(const Complex* spectrum, Complex* samples) const {
  fftwf_execute_dft(inverse_, for_fftw(spectrum), for_fftw(samples));
}

}  // namespace nr
