// A SoapySDR device for tests: it receives from the cf32 file named by `file=`, or transmits into it.
// With `channels=`, the file holds that many, interleaved.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <cstdio>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Names = std::vector<std::string>;

class Replay : public SoapySDR::Device {
 public:
  explicit Replay(const SoapySDR::Kwargs& arguments)
      : path_(arguments.at("file")),
        channels_(arguments.count("channels") > 0 ? std::stoul(arguments.at("channels")) : 1) {}

  size_t getNumChannels(int) const override { return channels_; }
  Names getStreamFormats(int, size_t) const override { return {"CF32"}; }
  Names listAntennas(int, size_t) const override { return {"RX", "TX"}; }
  Names listFrequencies(int, size_t) const override { return {"RF"}; }
  SoapySDR::Range getGainRange(int, size_t) const override { return {0, 100}; }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1, 1e9}}; }
  SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string&) const override {
    return {{0, 1e10}};
  }

  SoapySDR::Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                                const SoapySDR::Kwargs&) override {
    std::FILE* file = std::fopen(path_.c_str(), direction == SOAPY_SDR_TX ? "wb" : "rb");
    if (file == nullptr) throw std::runtime_error("cannot open " + path_);
    return reinterpret_cast<SoapySDR::Stream*>(file);
  }
  void closeStream(SoapySDR::Stream* stream) override { std::fclose(reinterpret_cast<std::FILE*>(stream)); }

  // After the file comes slow silence, as a radio never ends.
  int readStream(SoapySDR::Stream* stream, void* const* buffers, size_t count, int&, long long&,
                 long) override {
    std::vector<Sample> samples(count * channels_);
    size_t read =
        std::fread(samples.data(), sizeof(Sample) * channels_, count, reinterpret_cast<std::FILE*>(stream));
    if (read == 0) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      read = count;
    }
    for (size_t i = 0; i < read * channels_; ++i)
      static_cast<Sample*>(buffers[i % channels_])[i / channels_] = samples[i];
    return static_cast<int>(read);
  }

  int writeStream(SoapySDR::Stream* stream, const void* const* buffers, size_t count, int&, long long,
                  long) override {
    auto* file = reinterpret_cast<std::FILE*>(stream);
    const size_t written = std::fwrite(buffers[0], sizeof(Sample), count, file);
    std::fflush(file);
    return static_cast<int>(written);
  }

 private:
  std::string path_;
  size_t channels_;
};

const SoapySDR::Registry kRegistry(
    "replay", [](const SoapySDR::Kwargs& arguments) { return SoapySDR::KwargsList{arguments}; },
    [](const SoapySDR::Kwargs& arguments) -> SoapySDR::Device* { return new Replay(arguments); },
    SOAPY_SDR_ABI_VERSION);

}  // namespace
