#pragma once

#include "timer.h"

namespace racelink {

enum class Gesture : uint8_t { kNone, kClick, kTripleClick, kFiveClicks, kHolding };

// Turns the level of a bouncing contact into gestures. kHolding repeats while it is held.
class Button {
 public:
  Gesture update(bool pressed, uint32_t now) {
    if (pressed == down_) {
      bounce_.stop();
    } else if (!bounce_.running()) {
      bounce_.start(now, kBounceMs);
    } else if (bounce_.fired(now)) {
      edge(pressed, now);
    }
    if (!timer_.fired(now)) return Gesture::kNone;
    const uint8_t clicks = clicks_;
    clicks_ = 0;
    if (down_) {
      timer_.start(now, kRepeatMs);
      return Gesture::kHolding;
    }
    if (clicks == 5) return Gesture::kFiveClicks;
    return clicks == 1 ? Gesture::kClick : clicks == 3 ? Gesture::kTripleClick : Gesture::kNone;
  }

 private:
  enum : uint16_t { kBounceMs = 20, kRepeatMs = 250, kClickGapMs = 400, kHoldMs = 600 };

  void edge(bool pressed, uint32_t now) {
    down_ = pressed;
    if (pressed) clicks_++;
    timer_.start(now, pressed ? kHoldMs : kClickGapMs);
  }

  bool down_ = false;
  uint8_t clicks_ = 0;
  Timer bounce_;
  Timer timer_;
};

}  // namespace racelink
