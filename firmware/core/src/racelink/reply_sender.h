#pragma once

#include "tuner.h"

namespace racelink {

// An answer that is owed. Its body is composed when it leaves, so that it is never stale.
struct Reply {
  uint8_t type;
  Address receiver;
  // The opcode that is acknowledged, the option that is read, or the extension's mark if asked for.
  uint8_t subject;
  uint8_t ackStatus;
  // Of the request.
  Signal signal;
};

// Sends replies after a random delay and a channel check, and listens all the while in between.
class ReplySender {
 public:
  ReplySender(System& system, Radio& radio, Tuner& tuner)
      : system_(system), radio_(radio), tuner_(tuner) {}

  // With a full queue the reply is lost, as it might be on air.
  void add(const Reply& reply);
  void clear() {
    if (!idle() && step_ != Step::kWaiting) tuner_.listen();
    count_ = 0;
  }
  bool idle() const { return count_ == 0; }

  // True when the channel is free: the caller must then send() the frame for next().
  bool service(RadioEvent::Kind event);
  const Reply& next() const { return queue_[0].reply; }
  void send(const Frame& frame);

 private:
  enum class Step : uint8_t { kWaiting, kChecking, kSending };
  struct Entry {
    Reply reply;
    Timer giveUp;
  };
  static constexpr uint8_t kCapacity = 4;

  void serviceWaiting(uint32_t now);
  void wait(uint32_t leastMs, uint32_t mostMs);
  void backOff();
  void recover();
  void removeFirst();

  System& system_;
  Radio& radio_;
  Tuner& tuner_;
  Entry queue_[kCapacity] = {};
  uint8_t count_ = 0;
  Step step_ = Step::kWaiting;
  Timer timer_;
};

}  // namespace racelink
