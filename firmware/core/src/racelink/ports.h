// What the core needs from any board. Nothing here may block for longer than a flash write.
#pragma once

#include "frame.h"
#include "rf_config.h"

namespace racelink {

class System {
 public:
  virtual uint32_t nowMs() = 0;
  virtual uint32_t randomBits() = 0;
  virtual Mac mac() = 0;
  // May return; the core is then asked again until the restart happens.
  virtual void reboot() = 0;
  // Changes the factory settings into those the build names for a blank board. False if it has
  // none.
  virtual bool firstChannel(RfConfig& rf) = 0;

 protected:
  ~System() = default;
};

struct StorageKey {
  const char* space;
  const char* name;
};

// Values that outlast a reboot. Each write happens whole or not at all.
class Storage {
 public:
  // False unless a value of exactly that size is stored.
  virtual bool read(StorageKey key, uint8_t* data, size_t size) = 0;
  virtual bool write(StorageKey key, const uint8_t* data, size_t size) = 0;

 protected:
  ~Storage() = default;
};

struct Signal {
  int16_t rssi;
  int8_t snr;
};

struct RadioEvent {
  enum Kind : uint8_t { kNone, kReceived, kBadCrc, kSent, kChannelFree, kChannelBusy };

  Kind kind = kNone;
  Frame frame;
  Signal signal = {0, 0};
  // How long ago a received frame ended. The loop may have been busy with the LEDs meanwhile.
  uint32_t ageMs = 0;
};

// A half-duplex LoRa radio. Each call that starts something ends what it was doing.
class Radio {
 public:
  virtual RadioChip chip() const = 0;
  // Resets the chip and leaves it idle.
  virtual bool configure(const RfConfig& rf) = 0;
  // Whether the chip was there at the last configure(), whatever it made of the settings.
  virtual bool answered() const = 0;
  // Goes on listening after each frame.
  virtual bool listen() = 0;
  // Ends in kSent, after which the radio is idle.
  virtual bool transmit(const Frame& frame) = 0;
  // Ends in kChannelFree or kChannelBusy, after which the radio is idle.
  virtual bool checkChannel() = 0;
  // Whether the start of a frame has been heard and its end has not.
  virtual bool receiving() = 0;
  virtual RadioEvent poll() = 0;

 protected:
  ~Radio() = default;
};

}  // namespace racelink
