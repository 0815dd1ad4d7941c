// A vector whose storage suits aligned loads on every instruction set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <type_traits>
#include <vector>

namespace nr {

constexpr std::size_t kAlignment = 64;

// Any thread may free a block, and gives the size that was asked for.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory, std::size_t bytes);

template <class T>
struct AlignedAllocator {
  using value_type = T;
  AlignedAllocator() = default;
  template <class U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) { free_aligned(memory, count * sizeof(T)); }
  // A complex number's own constructor copies its parts one by one, which no compiler then vectorises.
  void construct(T* place, const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    std::memcpy(static_cast<void*>(place), &value, sizeof(T));
  }
  bool operator==(const AlignedAllocator& /*other*/) const { return true; }
  bool operator!=(const AlignedAllocator& /*other*/) const { return false; }
};

template <class T>
using Aligned = std::vector<T, AlignedAllocator<T>>;

template <class T>
struct UnsetAllocator : AlignedAllocator<T> {
  using AlignedAllocator<T>::construct;
  void construct(T* /*place*/) {}
};

// Its values start undefined.
template <class T>
using Scratch = std::vector<T, UnsetAllocator<T>>;

constexpr int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

}  // namespace nr
