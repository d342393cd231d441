#include "reply_sender.h"

namespace racelink {
namespace {

// The stock timings: hosts size their waits by them.
constexpr uint32_t kLeastDelayMs = 50;
constexpr uint32_t kMostDelayMs = 300;
constexpr uint32_t kLeastBackOffMs = 100;
constexpr uint32_t kMostBackOffMs = 200;
constexpr uint32_t kGiveUpMs = 5000;

// Two ACKs answer two commands, but one report answers a question asked twice.
bool isSameReport(const Reply& a, const Reply& b) {
  return a.type != ReplyType::kAck && a.type == b.type && a.receiver == b.receiver &&
         a.subject == b.subject;
}

}  // namespace

void ReplySender::add(const Reply& reply) {
  for (uint8_t i = 0; i < count_; i++) {
    if (isSameReport(queue_[i].reply, reply)) return;
  }
  if (count_ == kCapacity) return;
  Entry& entry = queue_[count_++];
  entry.reply = reply;
  entry.giveUp.start(system_.nowMs(), kGiveUpMs);
  if (count_ == 1) wait(kLeastDelayMs, kMostDelayMs);
}

bool ReplySender::service(RadioEvent::Kind event) {
  if (idle()) return false;
  const uint32_t now = system_.nowMs();
  if (step_ == Step::kWaiting) {
    serviceWaiting(now);
  } else if (step_ == Step::kChecking && event == RadioEvent::kChannelFree) {
    return true;
  } else if (step_ == Step::kChecking && event == RadioEvent::kChannelBusy) {
    tuner_.listen();
    backOff();
  } else if (step_ == Step::kSending && event == RadioEvent::kSent) {
    tuner_.listen();
    removeFirst();
  } else if (timer_.due(now)) {
    recover();
  }
  return false;
}

void ReplySender::send(const Frame& frame) {
  if (!radio_.transmit(frame)) return recover();
  step_ = Step::kSending;
  timer_.start(system_.nowMs(), tuner_.patienceMs());
}

void ReplySender::serviceWaiting(uint32_t now) {
  if (queue_[0].giveUp.due(now)) return removeFirst();
  if (!timer_.due(now)) return;
  // A channel check would destroy the frame that is coming in.
  if (!tuner_.up() || radio_.receiving()) return backOff();
  if (!radio_.checkChannel()) return recover();
  step_ = Step::kChecking;
  timer_.start(now, tuner_.patienceMs());
}

void ReplySender::wait(uint32_t leastMs, uint32_t mostMs) {
  step_ = Step::kWaiting;
  timer_.start(system_.nowMs(), leastMs + system_.randomBits() % (mostMs - leastMs + 1));
}

void ReplySender::backOff() { wait(kLeastBackOffMs, kMostBackOffMs); }

void ReplySender::recover() {
  tuner_.restart();
  backOff();
}

void ReplySender::removeFirst() {
  count_--;
  for (uint8_t i = 0; i < count_; i++) queue_[i] = queue_[i + 1];
  wait(kLeastDelayMs, kMostDelayMs);
}

}  // namespace racelink
