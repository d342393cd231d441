#include "indicator_overlay.h"

namespace racelink {
namespace {

struct Strobe {
  Color color;
  uint8_t speed;
  uint8_t level;
};

// By indicator id.
constexpr Strobe kStrobes[] = {
    {0x00FFAA, 235, 230}, {0xFF3300, 250, 230}, {0x00CCFF, 245, 230},
    {0xFFAA00, 245, 230}, {0xFF00CC, 245, 230}, {0x00FF40, 248, 200},
    {0xCC33FF, 245, 230}, {0xAA6633, 245, 230}, {0xFF6622, 250, 230},
};
constexpr size_t kStrobeCount = sizeof kStrobes / sizeof kStrobes[0];
static_assert(kStrobeCount == Indicator::kActionLocked + 1, "every indicator needs a strobe");

Color scaled(Color color, uint8_t level) {
  Color result = 0;
  for (int shift = 0; shift < 24; shift += 8)
    result |= (color >> shift & 0xFF) * level / 255 << shift;
  return result;
}

}  // namespace

void IndicatorOverlay::show(uint8_t type, uint32_t durationMs, uint32_t now) {
  if (durationMs == 0) return cancel();
  if (type >= kStrobeCount) return;
  type_ = type;
  timer_.start(now, durationMs);
}

Color IndicatorOverlay::nextFrame(uint32_t effectMs, uint16_t frameMs) {
  const Strobe& strobe = kStrobes[type_];
  const uint32_t periodMs = (255u - strobe.speed) * 20 + 2u * frameMs;
  const uint32_t period = effectMs / periodMs;
  const bool lit = period != lastPeriod_ || effectMs % periodMs < frameMs;
  lastPeriod_ = period;
  return lit ? scaled(strobe.color, strobe.level) : 0;
}

}  // namespace racelink
