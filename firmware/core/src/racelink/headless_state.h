#pragma once

#include "ports.h"

namespace racelink {

// What a headless master keeps across reboots: its role, its look and the nodes it has met.
struct HeadlessState {
  static constexpr uint8_t kOwnGroup = 1;
  static constexpr uint8_t kMaxMembers = 40;
  static constexpr uint8_t kSceneCount = HeadlessScene::kRestoreBootColor + 1;
  static constexpr uint8_t kNoScene = 0xFF;

  struct Member {
    Address address;
    uint8_t group;
  };

  bool active = false;
  uint8_t scene = kNoScene;
  // 0 leaves each node its own default.
  uint8_t brightness = 0;
  uint8_t memberCount = 0;
  Member members[kMaxMembers] = {};

  // Nothing changes when none is stored.
  void load(Storage& storage);
  bool save(Storage& storage) const;

  // The index of the member, or memberCount.
  uint8_t find(Address address) const;
  // Adds or changes a member. False if the list is full or the group is not a member's to have.
  bool enrol(Address address, uint8_t group);
  uint8_t freeGroup() const;
};

}  // namespace racelink
