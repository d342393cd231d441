#pragma once

#include <Arduino.h>
#include <esp_system.h>
#include <racelink/ports.h>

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
};

}  // namespace racelink
