#pragma once

#include <racelink/ports.h>

#include <cstdint>
#include <deque>
#include <vector>

class Air;

// Faults that a test can switch on.
struct RadioFaults {
  // Does not start at all.
  bool dead = false;
  // Does not start on this frequency.
  uint32_t refusedHz = 0;
  // Starts transmissions and channel checks, but never finishes them.
  bool stuck = false;
  // Out of range, in both directions.
  bool isolated = false;
};

class AirRadio final : public racelink::Radio {
 public:
  AirRadio(Air& air, racelink::RadioChip chip);

  racelink::RadioChip chip() const override { return chip_; }
  bool configure(const racelink::RfConfig& rf) override;
  bool answered() const override { return !faults.dead; }
  bool listen() override;
  bool transmit(const racelink::Frame& frame) override;
  bool checkChannel() override;
  bool receiving() override;
  racelink::RadioEvent poll() override;

  void switchOff() { enter(Mode::kIdle); }
  bool listening() const { return mode_ == Mode::kListening && !faults.isolated; }

  RadioFaults faults;

 private:
  friend class Air;
  enum class Mode { kIdle, kListening, kChecking, kSending };

  void enter(Mode mode);
  // The transmission that this radio can hear, if there is one.
  const AirRadio* audible() const;
  bool heardStartOf(const AirRadio& sender) const;
  bool sharesChannelWith(const AirRadio& other) const;

  Air& air_;
  racelink::RadioChip chip_;
  racelink::RfConfig rf_;
  Mode mode_ = Mode::kIdle;
  uint64_t since_ = 0;
  uint64_t until_ = 0;
  racelink::Frame outgoing_;
  bool collided_ = false;
  racelink::RadioEvent event_;
};

// One patch of spectrum, in steps of a millisecond. Frames take their true time on air, every
// radio hears every other, and two frames that overlap on a channel both fail their CRC.
class Air {
 public:
  struct Sent {
    uint64_t at;
    uint32_t freqHz;
    racelink::Frame frame;
  };

  uint64_t now() const { return now_; }
  void step();
  // Hands an event to everyone who listens, at once and on any channel.
  void inject(const racelink::RadioEvent& event);

  // The latest transmissions that were completed.
  std::deque<Sent> log;

 private:
  friend class AirRadio;

  void finishSending(AirRadio& sender);

  uint64_t now_ = 0;
  std::vector<AirRadio*> radios_;
};
