#pragma once

#include <algorithm>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "air.h"

// The chip under a core: its uptime, flash, radio and power switch.
class Device : public racelink::System, public racelink::Storage {
 public:
  Device(Air& air, racelink::Mac mac, racelink::RadioChip chip)
      : radio(air, chip), air_(air), mac_(mac), random_(mac.address()) {}
  virtual ~Device() = default;

  void switchOn(uint32_t uptimeMs) {
    switchOff();
    uptimeSkew_ = uptimeMs - uint32_t(air_.now());
    on_ = true;
    boots++;
    startCore();
  }
  void switchOff() {
    on_ = restarting_ = false;
    radio.switchOff();
  }
  void service() {
    if (restarting_ && air_.now() >= restartAt_) switchOn(0);
    if (on_) serviceCore();
  }
  virtual std::string describe() = 0;

  uint32_t nowMs() override { return uint32_t(air_.now()) + uptimeSkew_; }
  uint32_t randomBits() override { return uint32_t(random_()); }
  racelink::Mac mac() override { return mac_; }
  bool firstChannel(racelink::RfConfig& rf) override {
    rf.freqHz = firstHz;
    return firstHz != 0;
  }
  void reboot() override {
    switchOff();
    restarting_ = true;
    restartAt_ = air_.now() + kRestartMs;
  }

  bool read(racelink::StorageKey key, uint8_t* data, size_t size) override {
    const auto found = flash.find(nameOf(key));
    if (found == flash.end() || found->second.size() != size) return false;
    std::copy(found->second.begin(), found->second.end(), data);
    return true;
  }
  bool write(racelink::StorageKey key, const uint8_t* data, size_t size) override {
    if (writesLeft == 0) return false;
    if (writesLeft > 0) writesLeft--;
    flash[nameOf(key)].assign(data, data + size);
    return true;
  }

  AirRadio radio;
  // By "space/name".
  std::map<std::string, std::vector<uint8_t>> flash;
  // Before the flash fails; negative for never.
  int64_t writesLeft = -1;
  int boots = 0;
  // The build flag; 0 for a build without it.
  uint32_t firstHz = racelink::DefaultRf::kFreqHz;

 private:
  static constexpr uint64_t kRestartMs = 300;

  static std::string nameOf(racelink::StorageKey key) {
    return std::string(key.space) + '/' + key.name;
  }
  virtual void startCore() = 0;
  virtual void serviceCore() = 0;

  Air& air_;
  racelink::Mac mac_;
  std::mt19937 random_;
  uint32_t uptimeSkew_ = 0;
  bool on_ = false;
  bool restarting_ = false;
  uint64_t restartAt_ = 0;
};
