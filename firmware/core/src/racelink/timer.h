#pragma once

#include <stdint.h>

namespace racelink {

// A deadline on the millisecond clock that stays right when that clock wraps after 49 days.
class Timer {
 public:
  void start(uint32_t now, uint32_t durationMs) {
    deadline_ = now + durationMs;
    running_ = true;
  }
  // Runs again, to a deadline that much after the last one.
  void extend(uint32_t durationMs) { start(deadline_, durationMs); }
  void stop() { running_ = false; }

  bool running() const { return running_; }
  bool due(uint32_t now) const { return running_ && int32_t(now - deadline_) >= 0; }

  // True once, at the first call after the deadline.
  bool fired(uint32_t now) {
    if (!due(now)) return false;
    running_ = false;
    return true;
  }

  // True until the deadline. Call it regularly, so that a wrap cannot revive an old one.
  bool pending(uint32_t now) { return !fired(now) && running_; }

 private:
  uint32_t deadline_ = 0;
  bool running_ = false;
};

}  // namespace racelink
