#include "headless_state.h"

namespace racelink {
namespace {

constexpr StorageKey kKey = {"rl_node", "headless"};
constexpr size_t kStoredBytes = 3 + 4 * HeadlessState::kMaxMembers;

}  // namespace

void HeadlessState::load(Storage& storage) {
  uint8_t bytes[kStoredBytes] = {};
  if (!storage.read(kKey, bytes, sizeof bytes)) return;
  Reader reader(bytes, sizeof bytes);
  active = reader.u8() != 0;
  scene = reader.u8();
  brightness = reader.u8();
  memberCount = 0;
  while (reader.remaining() > 0) {
    const Address address = reader.address();
    enrol(address, reader.u8());
  }
}

bool HeadlessState::save(Storage& storage) const {
  Bytes<kStoredBytes> bytes;
  bytes.u8(active).u8(scene).u8(brightness);
  for (uint8_t i = 0; i < memberCount; i++) bytes.address(members[i].address).u8(members[i].group);
  // Unused places hold group 0, which enrol() refuses.
  return storage.write(kKey, bytes.data(), kStoredBytes);
}

uint8_t HeadlessState::find(Address address) const {
  uint8_t index = 0;
  while (index < memberCount && members[index].address != address) index++;
  return index;
}

bool HeadlessState::enrol(Address address, uint8_t group) {
  const uint8_t index = find(address);
  const bool possible = group > kOwnGroup && group <= kMaxGroup && address < kBroadcast;
  if (!possible || index == kMaxMembers) return false;
  if (index == memberCount) memberCount++;
  members[index] = Member{address, group};
  return true;
}

uint8_t HeadlessState::freeGroup() const {
  for (uint8_t group = kOwnGroup + 1;; group++) {
    bool taken = false;
    for (uint8_t i = 0; i < memberCount; i++) taken = taken || members[i].group == group;
    if (!taken) return group;
  }
}

}  // namespace racelink
