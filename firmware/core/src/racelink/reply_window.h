#pragma once

#include "timer.h"

namespace racelink {

// The time after a stream in which the gateway holds back its own SYNC, so that ACKs get through.
class ReplyWindow {
 public:
  // Takes effect when the stream has been sent.
  void expect(bool broadcast) {
    lengthMs_ = broadcast ? kBroadcastMs : kUnicastMs;
    endsOnReply_ = !broadcast;
  }
  void close() { lengthMs_ = 0; }

  // Another transmission interrupts the window; it then reopens for its full length.
  void interrupt() { endsOnReply_ = false; }
  void transmitterIdle(uint32_t now) { deadline_.start(now, lengthMs_); }

  void frameHeard(uint32_t now) {
    if (endsOnReply_) close();
    lingering_.start(now, kLingerMs);
  }

  void service(uint32_t now) {
    if (!lingering_.pending(now) && deadline_.due(now)) close();
  }

  // 0 while closed.
  uint16_t lengthMs() const { return lengthMs_; }

 private:
  enum : uint16_t { kUnicastMs = 1000, kBroadcastMs = 2000, kLingerMs = 700 };

  uint16_t lengthMs_ = 0;
  bool endsOnReply_ = false;
  Timer deadline_;
  Timer lingering_;
};

}  // namespace racelink
