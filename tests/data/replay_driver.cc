// A SoapySDR device for tests. It receives from the cf32 file named by `file=`, or transmits into it.
//
// `profile=` makes it behave as a real driver does. `log=` names a file for its settings as a stream starts.
// `lose=` drops a second of samples at that one. With two channels, the file holds them interleaved.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <deque>
#include <fstream>
#include <map>
#include <mutex>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Names = std::vector<std::string>;
using Clock = std::chrono::steady_clock;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;

// Pairs are for transmitting, and then for receiving.
struct Profile {
  std::string key;
  size_t channels[2];
  Names antennas[2];
  Range gains[2];
  RangeList rates, bandwidths;
  Range frequencies, reached;  // what it lists, and what it tunes to
  bool has_agc, has_time, tells_overflows;
  size_t buffer, queue;  // samples. It sends only full buffers, and drops its queue when it stops.
};

RangeList megahertz(const std::vector<double>& values) {
  RangeList ranges;
  for (const double value : values) ranges.emplace_back(1e6 * value, 1e6 * value);
  return ranges;
}

// clang-format off
const std::map<std::string, Profile> kProfiles = {
    {"hackrf", {"HackRF", {1, 1}, {{"TX/RX"}, {"TX/RX"}}, {{0, 61}, {0, 116}},
                megahertz({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}),
                megahertz({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}),
                {0, 7.25e9}, {0, 7.25e9}, false, false, true, 131072, 15 * 131072}},
    // Its AD9363 has a narrower range than the driver lists.
    {"plutosdr", {"PlutoSDR", {1, 1}, {{"A"}, {"A_BALANCED"}}, {{0, 89}, {0, 73}}, {{25e6 / 384, 61.44e6}},
                  megahertz({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}), {70e6, 6e9}, {325e6, 3.8e9}, true, false, false,
                  4096, 4 * 4096}},
    {"rtlsdr", {"RTLSDR", {0, 1}, {{}, {"RX"}}, {{0, 0}, {0, 49.6}}, {{225001, 300000}, {900001, 3.2e6}},
                {{0, 8e6}}, {24e6, 1764e6}, {24e6, 1764e6}, true, true, true, 131072, 0}},
    // Its gain is a reduction.
    {"sdrplay", {"SDRplay", {0, 1}, {{}, {"RX"}}, {{0, 0}, {0, 48}}, {{1e6, 1e6}, {2e6, 10.66e6}},
                 megahertz({0.2, 0.3, 0.6, 1.536, 5, 6, 7, 8}), {1e3, 2e9}, {1e3, 2e9}, true, false, true, 65536, 0}},
    {"lime", {"FX3", {2, 2}, {{"NONE", "BAND1", "BAND2"}, {"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"}},
              {{-12, 64}, {-12, 61}}, {{100e3, 61.44e6}}, {{1.4e6, 130e6}}, {0, 3.8e9}, {100e3, 3.8e9}, false, true,
              false, 1020, 1 << 22}},
};
// clang-format on

class Replay : public SoapySDR::Device {
 public:
  explicit Replay(const Kwargs& arguments)
      : arguments_(arguments), profile_(kProfiles.at(arguments.at("profile"))) {}

  std::string getDriverKey() const override { return profile_.key; }
  size_t getNumChannels(int way) const override { return profile_.channels[way]; }
  bool hasHardwareTime(const std::string&) const override { return profile_.has_time; }

  Names listAntennas(int way, size_t) const override { return profile_.antennas[way]; }
  void setAntenna(int, size_t, const std::string& name) override { antenna_ = name; }
  std::string getAntenna(int way, size_t) const override {
    return antenna_.empty() ? profile_.antennas[way].front() : antenna_;
  }

  Range getGainRange(int way, size_t) const override { return profile_.gains[way]; }
  void setGain(int, size_t, double gain) override { gain_ = gain; }
  bool hasGainMode(int way, size_t) const override { return profile_.has_agc && way == SOAPY_SDR_RX; }
  void setGainMode(int, size_t, bool automatic) override { agc_ = automatic; }

  RangeList getSampleRateRange(int, size_t) const override { return profile_.rates; }
  double getSampleRate(int, size_t) const override { return rate_; }
  void setSampleRate(int, size_t, double rate) override {
    rate_ = std::floor(rate);
    if (profile_.key == "HackRF") bandwidth_ = 0.75 * rate;
  }
  RangeList getBandwidthRange(int, size_t) const override { return profile_.bandwidths; }
  void setBandwidth(int, size_t, double bandwidth) override { bandwidth_ = bandwidth; }
  double getBandwidth(int, size_t) const override { return bandwidth_; }

  Names listFrequencies(int, size_t) const override { return {"RF"}; }
  RangeList getFrequencyRange(int, size_t, const std::string&) const override {
    return {profile_.frequencies};
  }
  double getFrequency(int, size_t channel, const std::string&) const override {
    return frequencies_[channel];
  }
  void setFrequency(int, size_t channel, const std::string&, double frequency, const Kwargs&) override {
    if (profile_.key == "HackRF" ||
        (frequency >= profile_.reached.minimum() && frequency <= profile_.reached.maximum())) {
      frequencies_[channel] = std::floor(frequency);
    } else if (profile_.key != "PlutoSDR") {
      throw std::runtime_error("setFrequency failed");
    }
  }

  size_t getStreamMTU(SoapySDR::Stream*) const override { return profile_.buffer; }
  SoapySDR::Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                                const Kwargs&) override {
    file_.open(arguments_.at("file"),
               std::ios::binary | (way == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
    if (!file_) throw std::runtime_error("cannot open the file");
    channels_ = channels.size();
    clock_ = Clock::now();
    if (arguments_.count("log") > 0) {
      std::ofstream(arguments_.at("log"))
          << std::fixed << R"({"frequency": )" << frequencies_[channels_ - 1] << R"(, "rate": )" << rate_
          << R"(, "bandwidth": )" << bandwidth_ << R"(, "gain": )" << gain_ << R"(, "agc": )" << agc_
          << R"(, "antenna": ")" << getAntenna(way, 0) << R"("})";
    }
    if (way == SOAPY_SDR_TX) sender_ = std::thread([this] { send(); });
    return reinterpret_cast<SoapySDR::Stream*>(this);
  }
  int activateStream(SoapySDR::Stream*, int, long long, size_t) override { return 0; }
  void closeStream(SoapySDR::Stream*) override {
    is_closed_ = true;
    if (sender_.joinable()) sender_.join();
    file_.close();
  }

  // After the file comes silence, as a radio never ends.
  int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int&, long long& time,
                 long) override {
    if (const auto lose = arguments_.find("lose"); lose != arguments_.end()) {
      const size_t left = std::stoul(lose->second) - ticks_;
      count = std::min(count, left);
      if (left == 0) {
        arguments_.erase(lose);
        ticks_ += static_cast<size_t>(rate_);
        return profile_.tells_overflows ? SOAPY_SDR_OVERFLOW : 0;
      }
    }
    time = std::llround(1e9 * static_cast<double>(ticks_) / rate_);
    ticks_ += count;
    std::this_thread::sleep_until(clock_ + std::chrono::nanoseconds(time));
    std::vector<Sample> samples(count * channels_);
    file_.read(reinterpret_cast<char*>(samples.data()),
               static_cast<std::streamsize>(samples.size() * sizeof(Sample)));
    for (size_t i = 0; i < samples.size(); ++i)
      static_cast<Sample*>(buffers[i % channels_])[i / channels_] = samples[i];
    return static_cast<int>(count);
  }

  int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int&, long long,
                  long) override {
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      const std::lock_guard<std::mutex> lock(mutex_);
      count = std::min(count, profile_.buffer);
      if (queue_.size() + count > profile_.queue) continue;
      queue_.insert(queue_.end(), static_cast<const Sample*>(buffers[0]),
                    static_cast<const Sample*>(buffers[0]) + count);
      return static_cast<int>(count);
    }
  }

 private:
  // One buffer goes out in each buffer's time, if it is full.
  void send() {
    const auto period =
        std::chrono::nanoseconds(std::llround(1e9 * static_cast<double>(profile_.buffer) / rate_));
    for (std::this_thread::sleep_until(clock_ += period); !is_closed_;
         std::this_thread::sleep_until(clock_ += period)) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (queue_.size() < profile_.buffer) continue;
      const auto end = queue_.begin() + static_cast<std::ptrdiff_t>(profile_.buffer);
      const std::vector<Sample> samples(queue_.begin(), end);
      queue_.erase(queue_.begin(), end);
      file_
          .write(reinterpret_cast<const char*>(samples.data()),
                 static_cast<std::streamsize>(samples.size() * sizeof(Sample)))
          .flush();
    }
  }

  Kwargs arguments_;
  const Profile& profile_;
  std::string antenna_;
  double gain_ = 0, rate_ = 1e6, bandwidth_ = 18e6, frequencies_[2] = {2.45e9, 2.45e9};
  bool agc_ = profile_.has_agc;
  size_t channels_ = 1, ticks_ = 0;
  Clock::time_point clock_;
  std::fstream file_;
  std::deque<Sample> queue_;
  std::mutex mutex_;
  std::atomic<bool> is_closed_ = false;
  std::thread sender_;
};

const SoapySDR::Registry kRegistry(
    "replay", [](const Kwargs& arguments) { return SoapySDR::KwargsList{arguments}; },
    [](const Kwargs& arguments) -> SoapySDR::Device* { return new Replay(arguments); },
    SOAPY_SDR_ABI_VERSION);

}  // namespace
