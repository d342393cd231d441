#pragma once

#include "effect_clock.h"
#include "indicator_overlay.h"
#include "lights.h"

namespace racelink {

// What light commands do to a node. The rules are a stock node's, odd ones included, because
// hosts plan for them; protocol/node_lights.ts is the same machine, and a test compares the two.
class LightControl {
 public:
  struct Held {
    LightFields fields;
    uint16_t delayMs = 0;
  };

  struct State {
    uint8_t lastFlags = 0;
    bool haveControl = false;
    OffsetRule offsetActive;
    // The latest OFFSET. It decides what passes the gate before a trigger makes it active.
    OffsetRule offsetEffective;
    bool isArmed = false;
    Held armed;
    Timer countdownTimer;
    Held countdown;
    uint8_t countdownFlags = 0;
    uint8_t countdownBrightness = 0;
    EffectClock clock;
  };

  explicit LightControl(Lights& lights) : lights_(lights) {}

  // Takes the lights as they are, with no command received yet.
  void begin(uint32_t now);
  // Sets the time that the calls below act at.
  void service(uint32_t now);
  // Call after the last change of a pass: WLED restarts its clock on changes from dark.
  void publishClock(uint32_t now) { lights_.setEffectClock(state_.clock.read(now)); }

  // Each takes the body of its request, after the group byte if there is one.
  void offset(Reader body);
  void control(Reader body, uint8_t group);
  void preset(Reader body, uint8_t group);
  void sync(Reader body);
  void headless(Reader body, uint8_t group, Color bootColor);

  void control(uint8_t flags, const LightFields& fields, uint8_t group);
  // Returns to the look underneath by itself, or as soon as another look is shown. After an arm,
  // or a look that the gate drops, that one is out of date, and only a new look ends the flash.
  void flash(uint8_t flags, const LightFields& fields, uint8_t group, uint32_t durationMs);
  // What a SYNC does beside setting the clock.
  void followSync(uint8_t brightness, bool isTrigger);

  void indicate(uint8_t type, uint32_t durationMs) { indicator_.show(type, durationMs, now_); }
  void showSolid(Color color, uint8_t brightness);
  void setBrightness(uint8_t brightness, bool cut = false);

  uint8_t defaultBrightness() { return uint8_t(lights_.option(ConfigOption::kDefaultBrightness)); }
  uint8_t statusFlags() const;
  const State& state() const { return state_; }
  IndicatorOverlay& indicator() { return indicator_; }

 private:
  bool passesGate(uint8_t flags) const;
  void obey(uint8_t flags, const LightFields& fields, uint8_t group);
  void endFlash();
  void trigger(uint8_t syncBrightness);
  void finishCountdown();
  void apply(uint8_t flags, const LightFields& fields);
  void commit(const LightChange& change);
  void noteBrightness();
  void takeActivePhase(uint8_t flags, uint8_t group);

  Lights& lights_;
  State state_;
  IndicatorOverlay indicator_;
  bool flashing_ = false;
  Timer flashEnd_;
  LightChange underFlash_;
  uint8_t brightness_ = 0;
  uint32_t now_ = 0;
};

}  // namespace racelink
