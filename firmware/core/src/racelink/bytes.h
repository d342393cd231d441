#pragma once

#include <stddef.h>
#include <stdint.h>

namespace racelink {

// The last three bytes of a MAC: 0x112233 for ..:11:22:33.
using Address = uint32_t;

struct Mac {
  uint8_t bytes[6];

  Address address() const { return Address(bytes[3]) << 16 | Address(bytes[4]) << 8 | bytes[5]; }
};

// Reads little-endian values. Past the end it gives zeros, and exact() stays false.
class Reader {
 public:
  Reader(const uint8_t* data, size_t size) : data_(data), size_(size) {}

  uint8_t u8() {
    if (position_ < size_) return data_[position_++];
    overrun_ = true;
    return 0;
  }
  uint16_t u16() { return uint16_t(number(2)); }
  uint32_t u24() { return number(3); }
  uint32_t u32() { return number(4); }
  Address address() {
    Address value = 0;
    for (int i = 0; i < 3; i++) value = value << 8 | u8();
    return value;
  }

  size_t remaining() const { return size_ - position_; }
  bool overrun() const { return overrun_; }
  bool exact() const { return !overrun_ && remaining() == 0; }

 private:
  uint32_t number(unsigned byteCount) {
    uint32_t value = 0;
    for (unsigned i = 0; i < byteCount; i++) value |= uint32_t(u8()) << (8 * i);
    return value;
  }

  const uint8_t* data_;
  size_t size_;
  size_t position_ = 0;
  bool overrun_ = false;
};

// Builds a little-endian byte string in place. Bytes beyond the capacity are left off.
template <size_t Capacity>
class Bytes {
 public:
  Bytes& u8(uint8_t value) {
    if (size_ < Capacity) data_[size_++] = value;
    return *this;
  }
  Bytes& u16(uint16_t value) { return u8(uint8_t(value)).u8(uint8_t(value >> 8)); }
  Bytes& u24(uint32_t value) { return u16(uint16_t(value)).u8(uint8_t(value >> 16)); }
  Bytes& u32(uint32_t value) { return u24(value).u8(uint8_t(value >> 24)); }
  Bytes& address(Address value) {
    return u8(uint8_t(value >> 16)).u8(uint8_t(value >> 8)).u8(uint8_t(value));
  }
  Bytes& append(Reader source) {
    while (source.remaining() > 0) u8(source.u8());
    return *this;
  }
  void clear() { size_ = 0; }

  const uint8_t* data() const { return data_; }
  size_t size() const { return size_; }
  Reader reader() const { return Reader(data_, size_); }

 private:
  uint8_t data_[Capacity] = {};
  size_t size_ = 0;
};

template <typename T>
constexpr T clamped(T value, T low, T high) {
  return value < low ? low : value > high ? high : value;
}

constexpr bool has(uint8_t bits, uint8_t wanted) { return (bits & wanted) != 0; }

}  // namespace racelink
