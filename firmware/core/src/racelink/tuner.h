#pragma once

#include "rf_store.h"
#include "timer.h"

namespace racelink {

// Keeps the radio running on settings that work: through boots, retunes, faults and channel trials.
class Tuner {
 public:
  Tuner(System& system, Storage& storage, Radio& radio)
      : system_(system), radio_(radio), store_(storage, radio.chip()) {}

  void begin();
  void service(uint32_t now);

  bool up() const { return up_; }
  // False on a blank board: the factory frequency may be forbidden here, so it only listens.
  bool chosen() const { return chosen_; }
  const RfConfig& active() const { return active_; }
  bool accepts(const RfConfig& rf) const { return rf.runsOn(radio_.chip()); }
  // How long a transmission or channel check may take before the radio counts as stuck.
  uint32_t patienceMs() const;

  void listen();
  // Resets the chip and listens again.
  void restart();
  // Until the next boot. On failure the previous settings stay in force.
  bool retune(const RfConfig& rf);

  // At once and for good, without a trial.
  bool adopt(const RfConfig& rf);

  // Both take effect at the next boot.
  bool store(const RfConfig& rf) { return store_.save(rf); }
  bool storeOnTrial(const RfConfig& rf, Address master);

  bool onTrial() const { return trial_.running(); }
  void heard(Address sender);
  void confirm();

 private:
  System& system_;
  Radio& radio_;
  RfStore store_;
  RfConfig active_;
  bool up_ = false;
  bool chosen_ = false;
  Address trialMaster_ = 0;
  Timer trial_;
  Timer retry_;
  Timer reboot_;
};

}  // namespace racelink
