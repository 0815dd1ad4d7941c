// Time-frequency tiles: a short-time Fourier transform with sin^3 windows, a quarter of their length apart.
//
// Those windows add up exactly, and their sidelobes fall by 24 dB an octave. White noise has its own variance
// in every tile. With a length of 1 the tiles are the samples themselves, which suits impulses.
#pragma once

#include "ofdm/fft.h"
#include "ofdm/interference/padding.h"

namespace nr {

class Tiling {
 public:
  static constexpr int kLongest = 4096;

  // Of `count` samples, which begin at the frame's sample `first`. `length` is a power of two from 16 to
  // kLongest, or 1 for a whole frame.
  Tiling(int length, int count, int first = 0);
  // With Hann windows half their length apart. That halves the work, but the sidelobes fall by only 18 dB an
  // octave.
  static Tiling sparse(int length, int count, int first = 0);

  int first() const { return first_; }
  int count() const { return count_; }
  int length() const { return length_; }
  int hop() const { return hop_; }
  int overlap() const { return length_ / hop_; }
  int margin() const { return length_ == 1 ? 0 : length_; }  // that analyse() needs
  int rows() const { return (count_ + hop_ - 1) / hop_ + overlap() - 1; }
  int start(int row) const { return (row + 1) * hop_ - length_; }

  // The share of a row's window's energy that lies before this sample.
  float energy_before(int row, int sample) const;
  // The window's correlation with itself, this many samples apart.
  float self_correlation(int lag) const;

  Grid<Complex> analyse(const Padded& samples) const;
  // The samples that these shares of the tiles make up.
  Complexes synthesise(const Grid<Complex>& tiles, const Grid<float>& shares) const;

  // The same, a row at a time, for tiles that are longer than 1.
  class Rows {
   public:
    explicit Rows(const Tiling& tiling);

    void analyse(const Complex* samples, Complex* tile);
    void analyse(const Padded& samples, int row, Complex* tile) {
      analyse(samples.at(tiling_->start(row)), tile);
    }
    void add_synthesised(const Complex* tile, const float* shares, int row, Complexes& samples);

   private:
    const Tiling* tiling_;
    Fft fft_;
    Grid<Complex> work_;
  };

 private:
  struct Window;
  static const Window& window_of(int length, int overlap);
  Tiling(int length, int count, int first, int overlap);

  int length_, hop_, count_, first_;
  const Window* window_;
};

}  // namespace nr
