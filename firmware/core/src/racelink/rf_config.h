#pragma once

#include "bytes.h"
#include "constants.h"

namespace racelink {

enum class RadioChip : uint8_t { kSx1262, kLlcc68 };

constexpr size_t kRfConfigBytes = 12;

struct RfConfig {
  uint32_t freqHz = DefaultRf::kFreqHz;
  uint16_t bwKhzX10 = DefaultRf::kBwKhzX10;
  uint8_t sf = DefaultRf::kSf;
  uint8_t crDen = DefaultRf::kCrDen;
  uint8_t syncWord = DefaultRf::kSyncWord;
  int8_t txPowerDbm = DefaultRf::kTxPowerDbm;
  uint16_t preamble = DefaultRf::kPreamble;

  static RfConfig read(Reader& reader);
  Bytes<kRfConfigBytes> encode() const;

  bool runsOn(RadioChip chip) const;
  // Only for settings that some chip runs.
  uint64_t airtimeMicros(size_t frameBytes) const;

  bool operator==(const RfConfig& other) const;
};

}  // namespace racelink
