#include "air.h"

using namespace racelink;

namespace {

constexpr uint64_t kChannelCheckMs = 4;
// How much of a preamble a receiver can miss, and how much it needs to notice one.
constexpr uint64_t kLockMs = 3;
constexpr size_t kLogLimit = 4096;
constexpr Signal kSignal = {-60, 9};

}  // namespace

AirRadio::AirRadio(Air& air, RadioChip chip) : air_(air), chip_(chip) {
  air.radios_.push_back(this);
}

bool AirRadio::configure(const RfConfig& rf) {
  enter(Mode::kIdle);
  rf_ = rf;
  return !faults.dead && rf.freqHz != faults.refusedHz && rf.runsOn(chip_);
}

bool AirRadio::listen() {
  enter(faults.dead ? Mode::kIdle : Mode::kListening);
  return !faults.dead;
}

bool AirRadio::transmit(const Frame& frame) {
  if (faults.dead) return false;
  enter(Mode::kSending);
  outgoing_ = frame;
  until_ = air_.now() + (rf_.airtimeMicros(frame.size()) + 999) / 1000;
  collided_ = false;
  for (AirRadio* other : air_.radios_) {
    if (other->mode_ == Mode::kSending && sharesChannelWith(*other)) {
      collided_ = other->collided_ = true;
    }
  }
  return true;
}

bool AirRadio::checkChannel() {
  if (faults.dead) return false;
  enter(Mode::kChecking);
  until_ = air_.now() + kChannelCheckMs;
  return true;
}

bool AirRadio::receiving() {
  const AirRadio* sender = audible();
  return sender && heardStartOf(*sender);
}

RadioEvent AirRadio::poll() {
  const RadioEvent event = event_;
  event_.kind = RadioEvent::kNone;
  return event;
}

void AirRadio::enter(Mode mode) {
  mode_ = mode;
  since_ = air_.now();
  event_.kind = RadioEvent::kNone;
}

const AirRadio* AirRadio::audible() const {
  for (const AirRadio* other : air_.radios_) {
    const bool onAir = other->mode_ == Mode::kSending && air_.now() >= other->since_ + kLockMs;
    if (onAir && sharesChannelWith(*other)) return other;
  }
  return nullptr;
}

bool AirRadio::heardStartOf(const AirRadio& sender) const {
  return listening() && sharesChannelWith(sender) && since_ <= sender.since_ + kLockMs;
}

bool AirRadio::sharesChannelWith(const AirRadio& other) const {
  return this != &other && !faults.isolated && !other.faults.isolated &&
         rf_.freqHz == other.rf_.freqHz && rf_.bwKhzX10 == other.rf_.bwKhzX10 &&
         rf_.sf == other.rf_.sf && rf_.syncWord == other.rf_.syncWord;
}

void Air::step() {
  now_++;
  for (AirRadio* radio : radios_) {
    if (now_ < radio->until_ || radio->faults.stuck) continue;
    if (radio->mode_ == AirRadio::Mode::kSending) {
      finishSending(*radio);
    } else if (radio->mode_ == AirRadio::Mode::kChecking) {
      const bool busy = radio->audible() != nullptr;
      radio->enter(AirRadio::Mode::kIdle);
      radio->event_.kind = busy ? RadioEvent::kChannelBusy : RadioEvent::kChannelFree;
    }
  }
}

void Air::inject(const RadioEvent& event) {
  for (AirRadio* radio : radios_) {
    if (radio->listening()) radio->event_ = event;
  }
}

void Air::finishSending(AirRadio& sender) {
  RadioEvent heard;
  heard.kind = sender.collided_ ? RadioEvent::kBadCrc : RadioEvent::kReceived;
  heard.frame = sender.outgoing_;
  heard.signal = kSignal;
  for (AirRadio* radio : radios_) {
    if (radio->heardStartOf(sender)) radio->event_ = heard;
  }
  log.push_back({sender.since_, sender.rf_.freqHz, sender.outgoing_});
  if (log.size() > kLogLimit) log.pop_front();
  sender.enter(AirRadio::Mode::kIdle);
  sender.event_.kind = RadioEvent::kSent;
}
