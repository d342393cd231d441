#pragma once

#include "bytes.h"

namespace racelink {

// The clock that effects run on. It wraps with the master's 24-bit stamp instead of counting the
// wraps, so that nodes agree however long after the gateway they were switched on.
class EffectClock {
 public:
  uint32_t read(uint32_t now) const { return ((now + skewMs_) & kMask) - phaseMs_; }

  // Starts from 0, unless there is a master's time to keep.
  void restartIfUnsynced(uint32_t now) {
    if (!synced_) skewMs_ = phaseMs_ - now;
  }

  void sync(uint32_t ts24, uint32_t now, bool atOnce) {
    const int32_t errorMs = int32_t((ts24 - now - skewMs_ + kHalf) & kMask) - int32_t(kHalf);
    const bool jump = atOnce || errorMs > kJumpAboveMs || errorMs < -kJumpAboveMs;
    skewMs_ += uint32_t(jump ? errorMs : clamped<int32_t>(errorMs, -kMaxSlewMs, kMaxSlewMs));
    synced_ = true;
  }

  // How far the node deliberately runs behind the master.
  uint32_t phaseMs() const { return phaseMs_; }
  void setPhase(uint32_t phaseMs) { phaseMs_ = phaseMs; }

 private:
  static constexpr uint32_t kMask = 0xFFFFFF;
  static constexpr uint32_t kHalf = 0x800000;
  static constexpr int32_t kJumpAboveMs = 200;
  static constexpr int32_t kMaxSlewMs = 15;

  uint32_t skewMs_ = 0;
  uint32_t phaseMs_ = 0;
  bool synced_ = false;
};

}  // namespace racelink
