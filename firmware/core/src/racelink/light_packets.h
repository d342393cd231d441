// The parts of light commands that vary in length.
#pragma once

#include "bytes.h"
#include "constants.h"

namespace racelink {

// 0xRRGGBB.
using Color = uint32_t;

constexpr uint8_t kColorSlots = 3;

// What a CONTROL sets. A field counts only if its bit is in `mask` or `extendedMask`.
struct LightFields {
  uint8_t mask = 0;
  uint8_t extendedMask = 0;
  uint8_t brightness = 0;
  uint8_t mode = 0;
  uint8_t speed = 0;
  uint8_t intensity = 0;
  uint8_t custom1 = 0;
  uint8_t custom2 = 0;
  uint8_t custom3 = 0;
  bool checks[3] = {};
  uint8_t palette = 0;
  Color colors[kColorSlots] = {};

  static LightFields read(Reader& reader);
  static LightFields solid(Color color);

  bool hasColor(uint8_t slot) const {
    return has(extendedMask, uint8_t(ExtendedBit::kColor1 << slot));
  }
};

// How long after a trigger a node acts, as a function of its group.
struct OffsetRule {
  uint8_t mode = OffsetMode::kNone;
  int32_t baseMs = 0;
  int32_t stepMs = 0;
  // The centre of a V, or the length of a cycle.
  uint8_t shape = 0;

  // False for an unknown mode or a wrong length.
  static bool read(Reader reader, OffsetRule& rule);
  uint16_t delayMs(uint8_t group) const;
};

}  // namespace racelink
