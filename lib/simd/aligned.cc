// Decoding one frame makes and drops hundreds of arrays. The C library would spend a tenth of that time on
// merging freed blocks and on giving their pages back. So each thread keeps the blocks that it has freed, by
// their size, and reuses the latest, which is also the likeliest to be in the processor's cache.
#include "simd/aligned.h"

#include <hwy/base.h>

#include <algorithm>
#include <array>
#include <utility>

namespace nr {
namespace {

constexpr std::align_val_t kAligned{kAlignment};
#ifdef __SANITIZE_ADDRESS__  // which needs the exact bounds, and must see each block freed
constexpr int kClasses = 0;
#else
constexpr int kClasses = 17;  // of sizes, which double from kAlignment up to 4 MB
#endif
constexpr std::size_t kMostKept = 48 << 20;  // bytes in each thread, which covers a long frame's workspace

struct FreeBlock {
  FreeBlock* next;
};

// It has no destructor, so that it can still be read while its thread ends.
struct Pool {
  std::array<FreeBlock*, kClasses> latest;
  std::size_t room;  // bytes that it may still take
  bool has_started;
};
thread_local Pool own_pool{};

struct EmptiedAtExit {
  EmptiedAtExit() = default;
  EmptiedAtExit(const EmptiedAtExit&) = delete;
  EmptiedAtExit& operator=(const EmptiedAtExit&) = delete;
  ~EmptiedAtExit() {
    own_pool.room = 0;
    for (FreeBlock*& latest : own_pool.latest) {
      while (latest != nullptr) ::operator delete(std::exchange(latest, latest->next), kAligned);
    }
  }
};

int size_class(std::size_t bytes) {
  if (bytes <= kAlignment) return 0;
  const auto bits = static_cast<int>(64 - hwy::Num0BitsAboveMS1Bit_Nonzero64((bytes - 1) / kAlignment));
  return std::min(bits, kClasses);
}

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  const int index = size_class(bytes);
  if (index == kClasses) return ::operator new(bytes, kAligned);
  Pool& pool = own_pool;
  FreeBlock* block = pool.latest[index];
  if (block == nullptr) return ::operator new(kAlignment << index, kAligned);
  pool.latest[index] = block->next;
  pool.room += kAlignment << index;
  return block;
}

void free_aligned(void* memory, std::size_t bytes) {
  Pool& pool = own_pool;
  if (!pool.has_started) {
    thread_local const EmptiedAtExit emptied;
    pool.room = kMostKept;
    pool.has_started = true;
  }
  const int index = size_class(bytes);
  if (index == kClasses || pool.room < kAlignment << index) return ::operator delete(memory, kAligned);
  pool.latest[index] = new (memory) FreeBlock{pool.latest[index]};
  pool.room -= kAlignment << index;
}

}  // namespace nr
