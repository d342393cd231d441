#pragma once

#include <Arduino.h>
#include <RadioLib.h>
#include <SPI.h>
#include <string.h>

namespace racelink {

// An `nss` below 0 means that there is no radio to talk to.
struct RadioPins {
  int8_t sck, miso, mosi, nss, dio1, busy, reset;
};

// The wires to an SX126x, as RadioLib sees them. RadioLib looks for a missing chip for 10 to 40 s,
// and has two waits for BUSY that never end. So the chip is probed first, and once it is found dead
// every wait ends at once and every command fails, until the next probe.
class RadioBus : public ArduinoHal {
 public:
  explicit RadioBus(const RadioPins& pins)
      : ArduinoHal(SPI, SPISettings(8000000, MSBFIRST, SPI_MODE0)), pins_(pins) {}

  // Resets the chip and reads its name.
  bool probe() {
    alive_ = pins_.nss >= 0;
    if (!alive_) return false;
    busy_ = false;
    delayedMs_ = 0;
    SPI.begin(pins_.sck, pins_.miso, pins_.mosi);
    pinMode(pins_.busy, INPUT);
    pinMode(pins_.nss, OUTPUT);
    digitalWrite(pins_.nss, HIGH);
    pinMode(pins_.reset, OUTPUT);
    digitalWrite(pins_.reset, LOW);
    delay(1);
    digitalWrite(pins_.reset, HIGH);
    delay(kStartMs);
    while (digitalRead(pins_.busy) == HIGH) yield();
    return alive_ = namesItself();
  }

  bool alive() const { return alive_; }

  uint32_t digitalRead(uint32_t pin) override {
    if (pin != uint32_t(pins_.busy)) return ArduinoHal::digitalRead(pin);
    // The time comes first, so that a pause of this task cannot count against the chip.
    const uint32_t now = ArduinoHal::millis();
    const bool wasBusy = busy_;
    busy_ = alive_ && ArduinoHal::digitalRead(pin) == HIGH;
    if (!wasBusy) busySince_ = now;
    if (busy_ && now - busySince_ > kLongestBusyMs) alive_ = busy_ = false;
    return busy_ ? HIGH : LOW;
  }

  // RadioLib takes a status of 0 for a missing chip.
  void spiTransfer(uint8_t* out, size_t size, uint8_t* in) override {
    if (alive_) return ArduinoHal::spiTransfer(out, size, in);
    memset(in, 0, size);
  }

  // RadioLib sleeps only while it starts the chip, and for long only when it keeps trying.
  void delay(RadioLibTime_t ms) override {
    delayedMs_ += ms;
    if (delayedMs_ > kLongestStartMs) alive_ = false;
    if (alive_) return ArduinoHal::delay(ms);
    skippedMs_ += kLeapMs;
  }

  RadioLibTime_t millis() override { return ArduinoHal::millis() + skippedMs_; }

 private:
  enum : uint32_t {
    // The data sheet gives 3.5 ms for a cold start.
    kStartMs = 5,
    // Calibration with a TCXO's start-up, the longest command, takes about 10 ms.
    kLongestBusyMs = 30,
    // An LLCC68 that calls itself SX1261 is first looked for ten times under its own name.
    kLongestStartMs = 400,
    // Ends any of RadioLib's retry loops in one turn.
    kLeapMs = 1000,
  };

  bool namesItself() {
    uint8_t out[10] = {RADIOLIB_SX126X_CMD_READ_REGISTER, RADIOLIB_SX126X_REG_VERSION_STRING >> 8,
                       RADIOLIB_SX126X_REG_VERSION_STRING & 0xFF};
    uint8_t in[sizeof out] = {};
    spiBeginTransaction();
    digitalWrite(pins_.nss, LOW);
    spiTransfer(out, sizeof out, in);
    digitalWrite(pins_.nss, HIGH);
    spiEndTransaction();
    // After the command, the address and a status byte.
    return memcmp(in + 4, "SX126", 5) == 0 || memcmp(in + 4, "LLCC68", 6) == 0;
  }

  RadioPins pins_;
  bool alive_ = false;
  bool busy_ = false;
  uint32_t busySince_ = 0;
  uint32_t delayedMs_ = 0;
  uint32_t skippedMs_ = 0;
};

}  // namespace racelink
