#pragma once

#include <U8g2lib.h>
#include <Wire.h>
#include <racelink/background_screen.h>
#include <racelink/gateway.h>

// Four lines of twelve characters: address, channel, traffic, and the last signal or a fault.
class StatusScreen : public racelink::BackgroundScreen<racelink::GatewayStatus> {
 public:
  StatusScreen() : oled_(U8G2_R0, kResetPin, kClockPin, kDataPin) {}

 private:
  enum : uint8_t { kDataPin = 17, kClockPin = 18, kResetPin = 21, kPowerOffPin = 36 };

  void prepare() override {
    pinMode(kPowerOffPin, OUTPUT);
    digitalWrite(kPowerOffPin, LOW);
    delay(50);
    oled_.setBusClock(400000);
    oled_.begin();
    oled_.setFont(RACELINK_OLED_FONT);
    oled_.setFontPosTop();
  }

  void paint(const racelink::GatewayStatus& status) override {
    const unsigned khz = status.rf.freqHz / 1000;
    oled_.clearBuffer();
    line(0).printf("GW %06X", unsigned(status.address));
    line(1).printf("%u.%03u SF%u", khz / 1000, khz % 1000, unsigned(status.rf.sf));
    line(2).printf("T%u R%u", unsigned(status.sent % 10000), unsigned(status.received % 10000));
    const unsigned errors = (status.badCrc + status.dropped) % 1000;
    if (status.state == racelink::GatewayState::kError) {
      line(3).print("RADIO FAULT");
    } else {
      line(3).printf("%ddBm E%u", status.lastSignal.rssi, errors);
    }
    oled_.sendBuffer();
  }

  Print& line(int index) {
    oled_.setCursor(0, index * oled_.getDisplayHeight() / 4);
    return oled_;
  }

  RACELINK_OLED oled_;
};
