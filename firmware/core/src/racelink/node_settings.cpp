#include "node_settings.h"

namespace racelink {
namespace {

constexpr StorageKey kKey = {"rl_node", "settings"};
constexpr StorageKey kColorKey = {"rl_node", "color"};
constexpr size_t kStoredBytes = 15;

}  // namespace

bool NodeSettings::load(Storage& storage) {
  uint8_t bytes[kStoredBytes] = {};
  if (!storage.read(kKey, bytes, sizeof bytes)) return false;
  Reader reader(bytes, sizeof bytes);
  persistMaster = reader.u8() != 0;
  pinnedMaster = reader.address();
  slotCount = asSlot(reader.u8());
  firstSlot = asSlot(reader.u8());
  bootColorIndex = reader.u8() % (kMixedColor + 1);
  segments[0] = reader.u32();
  segments[1] = reader.u32();
  if (storage.read(kColorKey, bytes, 3)) mixedColor = Reader(bytes, 3).u24();
  return true;
}

bool NodeSettings::save(Storage& storage) const {
  const Bytes<3> color = Bytes<3>().u24(mixedColor);
  if (bootColorIndex == kMixedColor && !storage.write(kColorKey, color.data(), 3)) return false;
  Bytes<kStoredBytes> bytes;
  bytes.u8(persistMaster).address(pinnedMaster).u8(slotCount).u8(firstSlot).u8(bootColorIndex);
  bytes.u32(segments[0]).u32(segments[1]);
  return storage.write(kKey, bytes.data(), bytes.size());
}

}  // namespace racelink
