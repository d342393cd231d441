#pragma once

#include "light_packets.h"

namespace racelink {

constexpr size_t kDigestBytes = 11;

// CRC-16/CCITT-FALSE over red, green and blue.
inline uint16_t crcOf(Color color) {
  uint16_t crc = 0xFFFF;
  for (int shift = 16; shift >= 0; shift -= 8) {
    crc ^= uint16_t((color >> shift & 0xFF) << 8);
    for (int bit = 0; bit < 8; bit++) crc = uint16_t(crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0));
  }
  return crc;
}

// Each field has its own bytes, because a host knows only those fields that it has sent.
inline Bytes<kDigestBytes> lookDigest(const LightFields& look, bool offsetMode, bool armed) {
  uint8_t shared = look.custom3;
  for (int i = 0; i < 3; i++) shared |= uint8_t(look.checks[i] ? 0x20 << i : 0);
  Bytes<kDigestBytes> digest;
  digest.u8(look.speed).u8(look.intensity).u8(look.custom1).u8(look.custom2).u8(shared);
  digest.u8(look.palette).u16(crcOf(look.colors[0]));
  digest.u8(uint8_t(crcOf(look.colors[1]))).u8(uint8_t(crcOf(look.colors[2])));
  return digest.u8(
      uint8_t((offsetMode ? DigestBit::kOffsetMode : 0) | (armed ? DigestBit::kArmed : 0)));
}

}  // namespace racelink
