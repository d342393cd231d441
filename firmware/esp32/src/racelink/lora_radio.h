#pragma once

#include <Arduino.h>
#include <RadioLib.h>
#include <SPI.h>
#include <racelink/ports.h>

#include <new>
#include <type_traits>

#include "radio_bus.h"

namespace racelink {

// `Driver` is RadioLib's SX1262 or LLCC68. DIO1 stays high until its cause is cleared, so it is
// polled. The interrupt only notes when it rose, since timed commands and slots count from then.
template <typename Driver>
class LoraRadio : public Radio {
 public:
  explicit LoraRadio(const RadioPins& pins)
      : pins_(pins),
        bus_(pins),
        module_(&bus_, pins.nss, pins.dio1, pins.reset, pins.busy),
        driver_(&module_) {}

  RadioChip chip() const override {
    return std::is_same<Driver, LLCC68>::value ? RadioChip::kLlcc68 : RadioChip::kSx1262;
  }

  bool configure(const RfConfig& rf) override {
    mode_ = Mode::kIdle;
    if (!bus_.probe()) return false;
    attachInterruptArg(pins_.dio1, noteRise, this, RISING);
    // The SX1262 boards have a TCXO, the LLCC68 boards a crystal.
    const float tcxoVolts = chip() == RadioChip::kSx1262 ? 1.6f : 0.0f;
    const int16_t result =
        driver_.begin(float(rf.freqHz / 1e6), rf.bwKhzX10 / 10.0f, rf.sf, rf.crDen, rf.syncWord,
                      rf.txPowerDbm, rf.preamble, tcxoVolts);
    if (enter(Mode::kIdle, result)) return true;
    // An LLCC68 driver that has once missed its chip looks only for an SX1261 ever after.
    driver_.~Driver();
    new (&driver_) Driver(&module_);
    return false;
  }

  bool answered() const override { return bus_.alive(); }

  bool listen() override {
    const uint32_t flags = RADIOLIB_IRQ_RX_DEFAULT_FLAGS | 1UL << RADIOLIB_IRQ_PREAMBLE_DETECTED;
    return enter(Mode::kListening, driver_.startReceive(RADIOLIB_SX126X_RX_TIMEOUT_INF, flags,
                                                        RADIOLIB_IRQ_RX_DEFAULT_MASK, 0));
  }

  bool transmit(const Frame& frame) override {
    return enter(Mode::kIdle, driver_.standby()) &&
           enter(Mode::kSending, driver_.startTransmit(frame.data(), frame.size()));
  }

  bool checkChannel() override { return enter(Mode::kChecking, driver_.startChannelScan()); }

  // Noise can set these flags with no frame to follow, so each sighting counts once.
  bool receiving() override {
    const uint32_t started =
        RADIOLIB_SX126X_IRQ_PREAMBLE_DETECTED | RADIOLIB_SX126X_IRQ_HEADER_VALID;
    const uint32_t flags = driver_.getIrqFlags();
    if (flags & RADIOLIB_SX126X_IRQ_RX_DONE) return true;
    if (!(flags & started)) return false;
    driver_.clearIrqFlags(started | RADIOLIB_SX126X_IRQ_HEADER_ERR);
    return true;
  }

  RadioEvent poll() override {
    RadioEvent event;
    if (mode_ == Mode::kIdle || digitalRead(pins_.dio1) == LOW) return event;
    if (mode_ == Mode::kListening) return readFrame();
    if (mode_ == Mode::kChecking) {
      const bool isFree = driver_.getChannelScanResult() == RADIOLIB_CHANNEL_FREE;
      event.kind = isFree ? RadioEvent::kChannelFree : RadioEvent::kChannelBusy;
    } else if (driver_.getIrqFlags() & RADIOLIB_SX126X_IRQ_TX_DONE) {
      event.kind = RadioEvent::kSent;
      driver_.finishTransmit();
    }
    mode_ = Mode::kIdle;
    return event;
  }

 private:
  enum class Mode { kIdle, kListening, kChecking, kSending };

  static void noteRise(void* radio) { static_cast<LoraRadio*>(radio)->roseAt_ = millis(); }

  bool enter(Mode mode, int16_t result) {
    const bool entered = result == RADIOLIB_ERR_NONE && bus_.alive();
    mode_ = entered ? mode : Mode::kIdle;
    return entered;
  }

  // readData() finds a bad CRC in the interrupt flags, so nothing may clear them before it.
  RadioEvent readFrame() {
    uint8_t bytes[kMaxFrameBytes] = {};
    const size_t size = clamped<size_t>(driver_.getPacketLength(), 0, sizeof bytes);
    RadioEvent event;
    const int16_t result = driver_.readData(bytes, sizeof bytes);
    if (result == RADIOLIB_ERR_CHIP_NOT_FOUND || !bus_.alive()) {
      // Its DIO1 may stay high, and endless bad frames would pass for a radio that works.
      mode_ = Mode::kIdle;
      return event;
    }
    if (result != RADIOLIB_ERR_NONE) {
      event.kind = RadioEvent::kBadCrc;
      return event;
    }
    event.kind = RadioEvent::kReceived;
    event.frame.append(Reader(bytes, size));
    event.signal = Signal{int16_t(driver_.getRSSI()), int8_t(driver_.getSNR())};
    event.ageMs = uint32_t(millis()) - roseAt_;
    return event;
  }

  RadioPins pins_;
  RadioBus bus_;
  Module module_;
  Driver driver_;
  Mode mode_ = Mode::kIdle;
  volatile uint32_t roseAt_ = 0;
};

}  // namespace racelink
