// One 802.11b frame: training on its known chips, deciding the others, and making it again.
//
// Each antenna hears the chips times a slowly changing gain, delayed by a drifting time, through a fixed
// channel. The carrier's phase and the chips' timing are followed apart, so their clocks need not be locked.
#pragma once

#include <string>
#include <vector>

#include "dsss/equaliser.h"
#include "dsss/track.h"

namespace nr::dsss {

constexpr int kTrainingBlocks = 2;  // at the preamble's end; a gain control has the time before to settle

// A frame, or its start up to the header's end.
struct Chips {
  const Complex* known;  // the first ones. They end with a block unless they are all.
  int known_count;
  int preamble;  // the end of the preamble
  int trained;   // and that of the chips that first train the channel; both are whole blocks
  int count;
  Keying keying;  // of those that are not known
};

// Each antenna's samples. The frame starts at `start`, and zeros stand in for any outside [0, end).
struct Heard {
  std::vector<const Complex*> rows;
  int start, end;
  double offset;  // of the frequency, in cycles a sample
};

// By antenna, in the input's units. The last two are the powers just before the frame and just behind it.
struct Levels {
  std::vector<double> power, noise, before, behind;
};

// The least and the most of some noise, over the signal's power.
using Range = std::pair<float, float>;

class Demodulator {
 public:
  // It decides the chips in one pass. If it `cancels`, it blanks impulses and weighs each window's bins by
  // their noise, as recycling needs.
  Demodulator(const Heard& heard, const Chips& chips, bool cancels);

  // Of the chips that were not known; see `bits_of`.
  std::string bits() const;
  // Turns the decisions into posterior means, and gives the sum of the chips' variances.
  double believe();
  // Smooths the gain and the timing, and fits the channel to all that is believed.
  void refit();
  // After `refit`: equalises what the beliefs leave of the samples, adds them back, and decides again.
  void recycle();
  // After `refit`: what is believed of the frame, from kGuard samples before its start on.
  void signal(int antenna, Complex* samples) const;
  int signal_length() const { return length_ - margin_ + kGuard; }

  int antennas() const { return heard_.rows(); }
  // On `size` frequencies, from the lowest up.
  void response(int antenna, int size, Complex* values) const;
  double offset() const;
  const Levels& levels() const { return levels_; }
  // Of what the known chips leave of each block, up to the header's end.
  Range preamble_noise() const { return preamble_noise_; }
  // Of the equalised chips behind that, in each block's length.
  Range payload_noise() const;

 private:
  void load(const Heard& heard);
  void train();
  void smooth(int first, int end);
  void reference(int block, Complex* chips) const;
  void rebuild(int first, int end);
  void fit(int first, int end);
  void measure_noise();
  void measure_preamble();
  void listen(const Grid<Complex>& samples, int block, float variance);
  void demodulate(int block, bool is_first_pass);
  void decide_stretch(int stretch, bool is_first_pass);
  void measure_timing(int block);
  Complex gain(int stretch) const;
  double delay(int block) const;
  int window_of(int block) const;
  int chips_in(int first, int most) const { return std::clamp(chips_.count - first, 0, most); }

  Chips chips_;
  int blocks_, first_trained_, end_trained_, first_block_;
  int drift_, margin_,
      length_;  // samples: the most that the timing may move, those before the frame, and all
  double offset_;
  std::vector<float> units_;
  Levels levels_;
  Range preamble_noise_;
  Grid<Complex> heard_, residual_;  // without DC and the frequency offset, and in those units
  Equaliser equaliser_;
  Track phase_, level_, timing_;  // the first two by stretch, and the last by block
  Complexes equalised_, believed_;
  std::vector<Word> words_;
  std::vector<float> noises_;     // of the equalised chips, by stretch
  std::vector<float> variances_;  // of the believed ones, by block
};

}  // namespace nr::dsss
