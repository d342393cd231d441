#pragma once

#include <racelink/esp32_system.h>
#include <racelink/node.h>

#include "wled.h"

class WledBoard : public racelink::Esp32System, public racelink::NodeBoard {
 public:
  // Eight hex digits. The host finds them in an image file by the text in front.
  static const char* buildText() {
    static const char marker[] = "RaceLink-Build:" RACELINK_BUILD_ID;
    return marker + sizeof marker - sizeof RACELINK_BUILD_ID;
  }

  // WLED saves its configuration first.
  void reboot() override { doReboot = true; }

  uint8_t deviceType() const override { return RACELINK_TYPE; }
  uint32_t buildId() const override { return strtoul(buildText(), nullptr, 16); }
  // WLED does not check the index, and its list is empty when no button is configured.
  bool buttonPressed() override { return !buttons.empty() && isButtonPressed(0); }
  bool accessPointOpen() override { return apActive; }
  bool accessPointInUse() override { return apActive && WiFi.softAPgetStationNum() > 0; }

  uint16_t batteryMv() override {
    if (batteryPin < 0) return 0;
    const int samples = 8;
    uint32_t sum = 0;
    for (int i = 0; i < samples; i++) sum += analogReadMilliVolts(batteryPin);
    return uint16_t(racelink::clamped(batteryFactor * sum / samples, 0.0f, 65535.0f));
  }

  void setAccessPoint(bool open) override {
    if (open) return WLED::instance().initAP(true);
    dnsServer.stop();
    WiFi.softAPdisconnect(true);
    apActive = false;
  }

  int8_t batteryPin = -1;
  float batteryFactor = RACELINK_BATTERY_FACTOR;
};
