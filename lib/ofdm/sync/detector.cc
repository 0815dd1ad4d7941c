#include "ofdm/sync/detector.h"

#include <utility>

#include "ofdm/sync/disturbance.h"

namespace nr {
namespace {

constexpr int kSilence = 96, kSilenceGap = 32;  // samples that show the noise, and those before the preamble

float silence_before(const Complex* start) {
  const Complex* first = start - kSilenceGap - kSilence;
  if (*first == 0.0F) return 0;  // the stream has only just begun, or has dropped out
  return energy(first, kSilence) / kSilence - std::norm(mean(first, kSilence));
}

}  // namespace

Detector::Detector(Preamble preamble, int shortest_frame)
    : acquisition_(std::move(preamble)), shortest_frame_(shortest_frame) {}

// Excision may spoil a tile's length at either end, but the outer part of a tile has next to no weight, and
// the search itself makes little use of its outermost samples.
int Detector::margin() { return kExcisionLength / 2; }

// Of two finds of one preamble, or a find and its echo half a preamble away, the better match stays.
void Detector::add(std::vector<Candidate>& found, Candidate candidate) const {
  const auto rival = std::find_if(found.begin(), found.end(), [&](const Candidate& other) {
    return std::abs(other.start - candidate.start) < acquisition_.preamble().length();
  });
  if (rival == found.end())
    found.push_back(std::move(candidate));
  else if (candidate.match > rival->match)
    *rival = std::move(candidate);
}

std::vector<Candidate> Detector::detect_excised(const Antennas& samples, int count, Purpose purpose) const {
  std::vector<Complexes> clean;
  clean.reserve(samples.size());
  Antennas rows;
  for (const Complex* own : samples) {
    excise(clean.emplace_back(own - before(), own + count + after()), acquisition_.preamble().occupancy,
           purpose);
    rows.push_back(clean.back().data() + before());
  }
  std::vector<Candidate> found;
  for (const Detection& each : acquisition_.search(acquisition_.survey(rows, count))) {
    Grid<Complex> kept(length_of(rows), after() - acquisition_.preamble().prefix, kUnset);
    for (int a = 0; a < kept.rows(); ++a) std::copy_n(rows[a] + each.start, kept.columns(), kept[a]);
    found.push_back({each, std::move(kept), {}});
  }
  return found;
}

std::vector<Candidate> Detector::detect(const Antennas& samples, int count, int& excise_from,
                                        std::vector<Places>* put_off) const {
  const Preamble& preamble = acquisition_.preamble();
  const Acquisition::Survey survey = acquisition_.survey(samples, count);
  const std::vector<bool> is_disturbed = disturbed_stretches(survey);
  std::vector<Candidate> found;
  for (const Detection& each : acquisition_.search(survey, is_disturbed)) found.push_back({each, {}, {}});
  const auto spare_sure_frames = [&](int place) {
    for (const Candidate& each : found) {
      if (each.match > kSureMatch && each.start <= place)
        excise_from = std::max(excise_from, each.start + shortest_frame_ - preamble.length());
    }
  };
  // An interferer that begins or ends beside a preamble may fill too little of its stretch to show there.
  const int reach = kStretch / 2;
  for (int stretch = 0, done = 0; stretch < length_of(is_disturbed); ++stretch) {
    if (!is_disturbed[stretch]) continue;
    int first = std::max(survey.origin + stretch * kStretch - preamble.length() - reach, done);
    while (stretch + 1 < length_of(is_disturbed) && is_disturbed[stretch + 1]) ++stretch;
    done = std::min(survey.origin + (stretch + 1) * kStretch + reach, count);
    while (true) {
      spare_sure_frames(first);
      first = std::max(first, excise_from);
      if (first >= done) break;
      if (put_off != nullptr) {
        put_off->emplace_back(first, done);
        break;
      }
      // A long frame is most often followed directly by the next, whose preamble then spares the rest.
      const bool is_behind_frame = first == excise_from && shortest_frame_ > 2 * (before() + after());
      const int end =
          is_behind_frame ? std::min(first + preamble.length() + 2 * preamble.period(), done) : done;
      Antennas rows = samples;
      for (const Complex*& row : rows) row += first;
      for (Candidate& each : detect_excised(rows, end - first, Purpose::kQuickSearch)) {
        each.start += first;
        add(found, std::move(each));
      }
      first = end;
    }
  }
  spare_sure_frames(count + preamble.prefix);
  std::sort(found.begin(), found.end(),
            [](const Candidate& a, const Candidate& b) { return a.start < b.start; });
  for (Candidate& each : found) {
    for (const Complex* own : samples) each.silence.push_back(silence_before(own + each.start));
  }
  return found;
}

}  // namespace nr
