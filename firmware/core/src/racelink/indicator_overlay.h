#pragma once

#include "light_packets.h"
#include "timer.h"

namespace racelink {

// A strobe drawn over the look for a while, changing none of it.
class IndicatorOverlay {
 public:
  // A duration of 0 cancels; an unknown type is ignored.
  void show(uint8_t type, uint32_t durationMs, uint32_t now);
  void cancel() { timer_.stop(); }
  void service(uint32_t now) { timer_.fired(now); }

  bool active() const { return timer_.running(); }
  uint8_t type() const { return type_; }
  // Only "locate" does: the flash of a re-pairing must not break a blackout.
  bool lightsDarkNode() const { return active() && type_ == Indicator::kIdentify; }

  // The colour of the next frame. Each period has a lit frame, however late frames come.
  Color nextFrame(uint32_t effectMs, uint16_t frameMs);

 private:
  Timer timer_;
  uint8_t type_ = 0;
  uint32_t lastPeriod_ = 0;
};

}  // namespace racelink
