// The steps that the fast path takes if a frame's coded bits form one stream.
#include <utility>

#include "ofdm/receiver/fast_path.h"

namespace nr {
namespace {

// The padding behind the tail may reach beyond the longest word that the decoder knows.
std::string viterbi_message(const TrellisDecoder& decoder, const float* stream, int bits, int sent) {
  return decoder.rough_message(stream, bits, std::min(sent, decoder.n()));
}

std::string merged_message(const TrellisDecoder& decoder, int encoders, const float* stream, int bits,
                           int sent) {
  std::string merged((bits + 7) / 8, '\0');
  Scratch<float> own(sent / encoders);
  for (int encoder = 0; encoder < encoders; ++encoder) {
    for (int i = 0; i < sent / encoders; ++i) own[i] = stream[i * encoders + encoder];
    const std::string message = viterbi_message(decoder, own.data(), bits / encoders, sent / encoders);
    for (int i = 0, place = encoder; place < bits; ++i, place += encoders) {
      const unsigned bit = static_cast<unsigned>(message[i / 8]) >> i % 8 & 1U;
      merged[place / 8] = static_cast<char>(static_cast<unsigned>(merged[place / 8]) | bit << place % 8);
    }
  }
  return merged;
}

}  // namespace

void FastPath::set_order(Order order) {
  order_ = std::move(order);
  for (int& place : order_.places) place = place_of(place);
  for (int& twin : order_.twins) twin = twin < 0 ? ~place_of(~twin) : place_of(twin);
}

bool FastPath::can_order(int sent, int symbols) const {
  const int64_t each = length_of(order_.places);
  const int last = order_.last_symbols;
  const int64_t left = sent - (static_cast<int64_t>(symbols) - first_ - last) * each;
  return symbols - first_ >= last && left > 0 && left <= last * each && left % last == 0;
}

bool FastPath::suits(const Decoder& decoder, int bits, int sent) const {
  const auto* convolutional = dynamic_cast<const TrellisDecoder*>(&decoder);
  if (convolutional == nullptr) return bits == decoder.k() && sent == decoder.n();
  if (bits % order_.encoders != 0 || sent % order_.encoders != 0) return false;
  bits /= order_.encoders;
  sent /= order_.encoders;
  const Trellis& code = convolutional->trellis();
  const auto is_inside = [&](int place) { return place < sent; };
  return bits >= 1 && bits <= code.k &&
         std::all_of(code.places.begin(), code.places.begin() + (bits + code.tail) * code.outputs, is_inside);
}

std::string FastPath::decode(const Result& result, const Decoder& decoder, int bits, int sent) const {
  const int each = length_of(order_.places);
  const int whole = result.llr.rows() - order_.last_symbols;
  const int in_last = (sent - whole * each) / order_.last_symbols;
  const auto gather = [&](float* stream) {
    for (int t = 0; t < result.llr.rows(); ++t) {
      const float* row = result.llr[t];
      const int count = t < whole ? each : in_last;
      for (int i = 0; i < count; ++i) stream[i] = row[order_.places[i]];
      for (int i = 0; i < count && !order_.twins.empty(); ++i) {
        const int twin = order_.twins[i];
        stream[i] += twin < 0 ? -row[~twin] : row[twin];
      }
      stream += count;
    }
  };
  if (const auto* convolutional = dynamic_cast<const TrellisDecoder*>(&decoder)) {
    Scratch<float> stream(sent);
    gather(stream.data());
    return order_.encoders == 1 ? viterbi_message(*convolutional, stream.data(), bits, sent)
                                : merged_message(*convolutional, order_.encoders, stream.data(), bits, sent);
  }
  OwnedBatch batch(decoder, 1, false);
  gather(batch.llr.data());
  batch.decode();
  std::string packed((bits + 7) / 8, '\0');
  for (int byte = 0; byte < length_of(packed); ++byte) {
    unsigned value = 0;
    for (int bit = 0, count = std::min(8, bits - 8 * byte); bit < count; ++bit)
      value |= static_cast<unsigned>(batch.message[8 * byte + bit]) << bit;
    packed[byte] = static_cast<char>(value);
  }
  return packed;
}

}  // namespace nr
