#pragma once

#include <cstdint>
#include <memory>
#include <utility>

namespace rollway::sim {

// A first-in-first-out buffer that doubles when it is full and never shrinks.
template <class T>
class RingBuffer {
 public:
  bool empty() const { return pushed_ == popped_; }
  bool full() const { return size() == capacity_; }
  uint32_t size() const { return pushed_ - popped_; }
  uint32_t capacity() const { return capacity_; }
  // Counted on from the last Clear, and wrapping round.
  uint32_t popped() const { return popped_; }

  // Counted from the front. Once anything has been pushed, any index is safe to read.
  T& operator[](uint32_t index) { return items_[(popped_ + index) & (capacity_ - 1)]; }
  const T& operator[](uint32_t index) const { return items_[(popped_ + index) & (capacity_ - 1)]; }

  // Adds an item for the caller to fill in.
  [[gnu::always_inline]] T& Push() {
    if (full()) Grow();
    return items_[pushed_++ & (capacity_ - 1)];
  }
  void Push(const T& item) { Push() = item; }
  void Pop(uint32_t count = 1) { popped_ += count; }
  void PopBack(uint32_t count) { pushed_ -= count; }
  void Clear(uint32_t popped = 0) { pushed_ = popped_ = popped; }

  // How many items at the front pass `test`, which none may pass after one that fails.
  template <class Test>
  uint32_t CountWhile(Test test) const {
    uint32_t low = 0;
    for (uint32_t high = size(); low < high;) {
      const uint32_t middle = low + ((high - low) / 2);
      if (test((*this)[middle])) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  [[gnu::noinline]] void Grow() {
    const uint32_t capacity = capacity_ == 0 ? 8 : 2 * capacity_;
    auto items = std::make_unique<T[]>(capacity);
    for (uint32_t i = 0; i < size(); ++i) items[(popped_ + i) & (capacity - 1)] = (*this)[i];
    items_ = std::move(items);
    capacity_ = capacity;
  }

 private:
  std::unique_ptr<T[]> items_;
  uint32_t capacity_ = 0;
  uint32_t popped_ = 0;
  uint32_t pushed_ = 0;
};

}  // namespace rollway::sim
