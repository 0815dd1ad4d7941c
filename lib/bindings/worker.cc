// A thread that takes quick looks at frames and decodes them. It never needs the GIL, whose handing over
// would cost as much as the work.
#include <condition_variable>
#include <deque>
#include <future>
#include <mutex>
#include <thread>

#include "bindings/arrays.h"
#include "decoders/trellis/trellis.h"
#include "ofdm/quick_look.h"

namespace nr::bindings {
namespace {

using Result = std::pair<QuickLook, std::string>;

// It keeps the task's Python objects alive until the task is done.
class Job {
 public:
  Job(std::future<Result> result, py::tuple inputs)
      : inputs_(std::move(inputs)), result_(std::move(result)) {}
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  ~Job() {
    if (result_.valid()) result_.wait();
  }

  const py::tuple& inputs() const { return inputs_; }
  Result take() {
    require(result_.valid(), "the result has been taken");
    const py::gil_scoped_release unlocked;
    return result_.get();
  }

 private:
  py::tuple inputs_;
  std::future<Result> result_;
};

class Worker {
 public:
  Worker() : thread_([this] { run(); }) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() {
    add({});
    thread_.join();
  }

  // An empty task ends the thread.
  void add(std::packaged_task<Result()> task) {
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      tasks_.push_back(std::move(task));
    }
    has_tasks_.notify_one();
  }

 private:
  void run() {
    while (true) {
      std::unique_lock<std::mutex> lock(mutex_);
      has_tasks_.wait(lock, [this] { return !tasks_.empty(); });
      std::packaged_task<Result()> task = std::move(tasks_.front());
      tasks_.pop_front();
      lock.unlock();
      if (!task.valid()) return;
      task();
    }
  }

  std::mutex mutex_;
  std::condition_variable has_tasks_;
  std::deque<std::packaged_task<Result()>> tasks_;
  std::thread thread_;
};

std::unique_ptr<Job> start_decoding(Worker& worker, const FrameLayout& layout, const Input<Complex>& samples,
                                    double offset, const Field& field, const TrellisDecoder& decoder) {
  const int antennas = antennas_of(samples, layout.length());
  require(
      field.end <= layout.known.size() && length_of(field.cells) * field.constellation.bits() == decoder.n(),
      "the field does not fit the frame and the code");
  std::packaged_task<Result()> task([&layout, &field, &decoder, antennas, offset, own = to_vector(samples)] {
    QuickLook look(layout, own.data(), antennas, offset);
    Grid<float> llr(1, decoder.n(), kUnset);
    look.llr(field, llr.data());
    return Result(std::move(look), decoder.packed_message(llr.data()));
  });
  py::tuple inputs = py::make_tuple<py::return_value_policy::reference>(&layout, &field, &decoder);
  auto job = std::make_unique<Job>(task.get_future(), std::move(inputs));
  worker.add(std::move(task));
  return job;
}

py::tuple result(Job& job) {
  auto [look, message] = job.take();
  py::object seen = py::cast(std::move(look));
  seen.attr("layout") = job.inputs()[0];  // which it points to
  return py::make_tuple(seen, py::bytes(message));
}

}  // namespace

void bind_worker(py::module_& module) {
  py::class_<Job>(module, "Job").def("result", &result);
  py::class_<Worker>(module, "Worker").def(py::init<>()).def("decode", &start_decoding);
}

}  // namespace nr::bindings
