#pragma once

#include <Arduino.h>
#include <esp_system.h>
#include <racelink/ports.h>

#ifndef RACELINK_BW_KHZ
#define RACELINK_BW_KHZ (DefaultRf::kBwKhzX10 / 10)
#endif
#ifndef RACELINK_SF
#define RACELINK_SF DefaultRf::kSf
#endif

namespace racelink {

class Esp32System : public System {
 public:
  uint32_t nowMs() override { return millis(); }
  uint32_t randomBits() override { return esp_random(); }
  Mac mac() override {
    Mac station = {};
    esp_read_mac(station.bytes, ESP_MAC_WIFI_STA);
    return station;
  }
  void reboot() override { esp_restart(); }

  bool firstChannel(RfConfig& rf) override {
#ifdef RACELINK_FREQ_HZ
    static_assert(RACELINK_FREQ_HZ >= MinRf::kFreqHz && RACELINK_FREQ_HZ <= MaxRf::kFreqHz,
                  "RACELINK_FREQ_HZ takes 863000000 to 928000000");
    static_assert(RACELINK_BW_KHZ == 125 || RACELINK_BW_KHZ == 250 || RACELINK_BW_KHZ == 500,
                  "RACELINK_BW_KHZ takes 125, 250 or 500");
    static_assert(RACELINK_SF >= MinRf::kSf && RACELINK_SF <= 9 + RACELINK_BW_KHZ / 250,
                  "RACELINK_SF takes 5 to 9 at 125 kHz, to 10 at 250 and to 11 at 500");
    rf.freqHz = RACELINK_FREQ_HZ;
    rf.bwKhzX10 = RACELINK_BW_KHZ * 10;
    rf.sf = RACELINK_SF;
    return true;
#else
    (void)rf;
    return false;
#endif
  }
};

}  // namespace racelink
