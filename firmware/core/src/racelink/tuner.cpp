#include "tuner.h"

namespace racelink {
namespace {

constexpr uint8_t kFailedBootLimit = 3;
constexpr uint32_t kRetryMs = 2000;
// Long enough for a host to move a large fleet node by node before it follows.
constexpr uint32_t kTrialMs = 180000;
constexpr size_t kPatienceFrameBytes = 64;
constexpr uint32_t kPatienceMarginMs = 100;

}  // namespace

void Tuner::begin() {
  RfConfig first;
  if (system_.firstChannel(first) && accepts(first)) store_.seed(first);
  chosen_ = !store_.blank();
  const RfConfig fallback = store_.lastGood();
  uint8_t failedBoots = store_.failedBoots();
  active_ = store_.load();
  if (failedBoots >= kFailedBootLimit) {
    if (!(active_ == fallback)) store_.save(fallback);
    active_ = fallback;
    failedBoots = 0;
  }
  const bool proven = active_ == fallback;
  // Counted before the attempt, so that a hang or crash inside it counts too.
  const bool counted = !proven && store_.setFailedBoots(uint8_t(failedBoots + 1));
  restart();
  if (!up_ && counted && radio_.answered()) {
    // Only reboots that lead to other settings are worth it: a dead radio must not cause a loop.
    reboot_.start(system_.nowMs(), kRetryMs);
    return;
  }
  if (store_.failedBoots() != 0) store_.setFailedBoots(0);
  if (!proven && store_.readTrial(trialMaster_)) {
    trial_.start(system_.nowMs(), kTrialMs);
  } else if (up_) {
    confirm();
  }
}

void Tuner::service(uint32_t now) {
  if (trial_.fired(now)) {
    const RfConfig previous = store_.lastGood();
    if (store_.save(previous)) {
      reboot_.start(now, 0);
    } else {
      retune(previous);
    }
  }
  if (reboot_.due(now)) {
    system_.reboot();
  } else if (retry_.fired(now)) {
    restart();
  }
}

uint32_t Tuner::patienceMs() const {
  return uint32_t(active_.airtimeMicros(kPatienceFrameBytes) / 1000) + kPatienceMarginMs;
}

void Tuner::listen() {
  if (!radio_.listen()) restart();
}

void Tuner::restart() {
  up_ = radio_.configure(active_) && radio_.listen();
  if (up_) {
    retry_.stop();
  } else {
    retry_.start(system_.nowMs(), kRetryMs);
  }
}

bool Tuner::retune(const RfConfig& rf) {
  const RfConfig previous = active_;
  active_ = rf;
  restart();
  if (up_) return true;
  active_ = previous;
  restart();
  return false;
}

bool Tuner::adopt(const RfConfig& rf) {
  if (!store_.save(rf)) return false;
  active_ = rf;
  chosen_ = true;
  confirm();
  restart();
  return true;
}

bool Tuner::storeOnTrial(const RfConfig& rf, Address master) {
  // The request arrived on the active settings, which proves them.
  confirm();
  return store_.beginTrial(master) && store_.save(rf);
}

void Tuner::heard(Address sender) {
  // Unsaved, the board waits for a master again after its next boot.
  if (!chosen_) store_.save(active_);
  chosen_ = true;
  if (onTrial() && sender == trialMaster_) confirm();
}

void Tuner::confirm() {
  trial_.stop();
  store_.markGood(active_);
  store_.endTrial();
}

}  // namespace racelink
