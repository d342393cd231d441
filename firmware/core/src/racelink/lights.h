#pragma once

#include "light_packets.h"

namespace racelink {

// Blink and strobe periods include the frame time, so nodes must share it with stock ones.
constexpr uint8_t kDefaultFrameRate = 75;

struct LightChange {
  // For the main segment. Its brightness field does not count.
  LightFields fields;
  uint8_t brightness = 0;
  // No fade.
  bool cut = false;
  bool restartEffect = false;
};

// The LED engine: WLED on a board.
class Lights {
 public:
  virtual uint8_t brightness() = 0;
  virtual uint8_t effect() = 0;
  // What the main segment holds now, whoever set it. Its masks do not count.
  virtual LightFields look() = 0;
  virtual void show(const LightChange& change) = 0;
  // Follows show(); what the preset has saved wins.
  virtual void loadPreset(uint8_t id, bool cut) = 0;
  virtual void setEffectClock(uint32_t effectMs) = 0;

  // Options from ConfigOption::kFrameRate to kFadeTime, packed as on air. They act at once.
  // All but the two segments are the engine's own settings, and it keeps them across reboots.
  virtual uint32_t option(uint8_t id) = 0;
  virtual void setOption(uint8_t id, uint32_t value) = 0;

 protected:
  ~Lights() = default;
};

}  // namespace racelink
