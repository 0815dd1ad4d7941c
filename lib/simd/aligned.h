// A vector whose storage suits aligned loads on every instruction set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

namespace nr {

constexpr std::size_t kAlignment = 64;

template <class T>
struct AlignedAllocator {
  using value_type = T;
  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}
#ifdef __SANITIZE_ADDRESS__  // which needs the exact bounds
  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new (count * sizeof(T), std::align_val_t{kAlignment}));
  }
  void deallocate(T* memory, std::size_t /*count*/) {
    ::operator delete (memory, std::align_val_t{kAlignment});
  }
#else
  // The C library's aligned allocation is several times slower than its plain one. The byte before the
  // storage says how much was skipped.
  T* allocate(std::size_t count) {
    auto* block = static_cast<uint8_t*>(::operator new(count * sizeof(T) + kAlignment));
    const std::size_t skipped = kAlignment - reinterpret_cast<uintptr_t>(block) % kAlignment;
    block[skipped - 1] = static_cast<uint8_t>(skipped);
    return reinterpret_cast<T*>(block + skipped);
  }
  void deallocate(T* memory, std::size_t /*count*/) {
    auto* bytes = reinterpret_cast<uint8_t*>(memory);
    ::operator delete(bytes - bytes[-1]);
  }
#endif
  bool operator==(const AlignedAllocator& /*other*/) const { return true; }
  bool operator!=(const AlignedAllocator& /*other*/) const { return false; }
};

template <class T>
using Aligned = std::vector<T, AlignedAllocator<T>>;

template <class T>
struct UnsetAllocator : AlignedAllocator<T> {
  void construct(T* /*place*/) {}
};

// Its values start undefined.
template <class T>
using Scratch = std::vector<T, UnsetAllocator<T>>;

constexpr int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

}  // namespace nr
