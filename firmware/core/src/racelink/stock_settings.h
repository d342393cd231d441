#pragma once

#include "headless_state.h"
#include "node_settings.h"

namespace racelink {

// SCK, MISO, MOSI, NSS, DIO1, BUSY, RST.
constexpr uint8_t kRadioPinCount = 7;
// SCK, MOSI, CS, DC, RST, BUSY.
constexpr uint8_t kPaperPinCount = 6;

struct NodePins {
  int8_t radio[kRadioPinCount];
  int8_t paper[kPaperPinCount];
};

// Collects what the stock usermod keeps in WLED's cfg.json, for a node that is updated from it.
// Names are compared by their letters and digits alone, in either case.
class StockSettings {
 public:
  // Pins change as they are read.
  explicit StockSettings(NodePins& pins) : pins_(pins) {}

  // One value of the section, under the name of the object that holds it. Switches are 0 or 1.
  // What is unknown or out of range is left out.
  void take(const char* parent, const char* name, int32_t value);
  // One entry of the list named `parent`; the address is six hex digits.
  void takeMember(const char* parent, const char* address, int32_t group);

  // Lays what was read over the stored settings. Call it before the node begins.
  bool store(Storage& storage) const;

 private:
  enum Value : uint8_t {
    kSlotCount,
    kFirstSlot,
    kColorMode,
    kRed,
    kGreen,
    kBlue,
    kHeadless,
    kScene,
    kBrightness,
    kValueCount
  };

  bool given(Value value) const { return (given_ >> value & 1) != 0; }

  NodePins& pins_;
  uint8_t values_[kValueCount] = {};
  uint16_t given_ = 0;
  uint16_t starts_[2] = {};
  uint16_t stops_[2] = {};
  HeadlessState headless_;
};

}  // namespace racelink
