#pragma once

#include "light_packets.h"
#include "ports.h"

namespace racelink {

// No gateway has the broadcast address.
constexpr Address kNoMaster = kBroadcast;

// What a node keeps across reboots, beside its RF settings and WLED's own configuration.
struct NodeSettings {
  // A start of 65535 describes no segment.
  static constexpr uint32_t kSegmentUnset = 0xFFFFFFFF;
  static constexpr uint8_t kBootColorCount = 3;
  // The index of `mixedColor`, which only the stock firmware's button can have picked.
  static constexpr uint8_t kMixedColor = 3;

  bool persistMaster = false;
  Address pinnedMaster = kNoMaster;
  uint8_t slotCount = 1;
  uint8_t firstSlot = 1;
  uint8_t bootColorIndex = 0;
  Color mixedColor = 0;
  uint32_t segments[2] = {kSegmentUnset, kSegmentUnset};

  // False, and nothing changes, when none are stored.
  bool load(Storage& storage);
  bool save(Storage& storage) const;

  // Red, green or blue, unless it is mixed.
  Color bootColor() const {
    return bootColorIndex == kMixedColor ? mixedColor : Color(0xFF0000) >> (8 * bootColorIndex);
  }
  static uint8_t asSlot(uint8_t value) { return clamped<uint8_t>(value, 1, kStartBlockSlots); }
};

}  // namespace racelink
