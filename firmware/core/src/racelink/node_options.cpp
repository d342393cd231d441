// The part of Node that reads and writes CONFIG options.
#include "node.h"

namespace racelink {
namespace {

constexpr uint32_t kAccessPointFlashMs = 3000;
constexpr uint8_t kMaxFrameRate = 250;

struct OptionValue {
  uint8_t option;
  uint32_t value;
};

constexpr OptionValue kLightDefaults[] = {
    {ConfigOption::kFrameRate, kDefaultFrameRate},
    {ConfigOption::kSegment0, uint32_t(200) << 16},
    {ConfigOption::kSegment1, 0},
    {ConfigOption::kCurrentLimit, 0},
    {ConfigOption::kDefaultBrightness, 128},
    {ConfigOption::kFadeTime, 700},
};

bool isLightOption(uint8_t option) {
  return option >= ConfigOption::kFrameRate && option <= ConfigOption::kFadeTime;
}

bool isSlotOption(uint8_t option) {
  return option == ConfigOption::kSlotCount || option == ConfigOption::kFirstSlot;
}

}  // namespace

void Node::loadSettings() {
  if (!settings_.load(ports_.storage)) {
    settings_.bootColorIndex = uint8_t(ports_.system.randomBits() % NodeSettings::kBootColorCount);
    // Unsaved, another colour is drawn at the next boot.
    saveSettings();
  }
  if (settings_.persistMaster) master_ = settings_.pinnedMaster;
  for (uint8_t i = 0; i < 2; i++) {
    if (settings_.segments[i] == NodeSettings::kSegmentUnset) continue;
    ports_.lights.setOption(uint8_t(ConfigOption::kSegment0 + i), settings_.segments[i]);
  }
  startBlock_.setSlots(settings_.firstSlot, settings_.slotCount, ports_.system.nowMs());
}

// False if the option should have been stored and was not. Unknown options succeed, as on stock.
bool Node::writeOption(uint8_t option, uint32_t value) {
  if (isLightOption(option)) return writeLightOption(option, value);
  if (isSlotOption(option)) return writeSlots(option, uint8_t(value));
  const bool on = uint8_t(value) != 0;
  switch (option) {
    case ConfigOption::kMacFilter:
      macFilter_ = on;
      break;
    case ConfigOption::kForgetMaster:
      master_ = kNoMaster;
      break;
    case ConfigOption::kPersistMaster:
      settings_.persistMaster = on;
      settings_.pinnedMaster = on ? master_ : kNoMaster;
      return saveSettings();
    case ConfigOption::kAccessPoint:
      setAccessPoint(on);
      break;
    case ConfigOption::kResetOptions:
      return resetLightOptions();
    case ConfigOption::kReboot:
      if (on) rebootWanted_ = true;
      break;
  }
  return true;
}

bool Node::writeLightOption(uint8_t option, uint32_t value) {
  const uint8_t firstByte = uint8_t(value);
  switch (option) {
    case ConfigOption::kSegment0:
    case ConfigOption::kSegment1:
      return writeSegment(option, value);
    case ConfigOption::kFrameRate:
      ports_.lights.setOption(option, clamped<uint8_t>(firstByte, 0, kMaxFrameRate));
      break;
    case ConfigOption::kDefaultBrightness:
      ports_.lights.setOption(option, firstByte);
      lights_.setBrightness(firstByte);
      break;
    default:
      ports_.lights.setOption(option, uint16_t(value));
  }
  return true;
}

// An empty range removes segment 1. It is ignored for segment 0, which every look needs.
bool Node::writeSegment(uint8_t option, uint32_t bounds) {
  const bool empty = uint16_t(bounds >> 16) <= uint16_t(bounds);
  if (empty && option == ConfigOption::kSegment0) return true;
  uint32_t& stored = settings_.segments[option - ConfigOption::kSegment0];
  stored = empty ? 0 : bounds;
  ports_.lights.setOption(option, stored);
  return saveSettings();
}

bool Node::resetLightOptions() {
  bool saved = true;
  for (const OptionValue& entry : kLightDefaults) {
    if (!writeLightOption(entry.option, entry.value)) saved = false;
  }
  return saved;
}

bool Node::writeSlots(uint8_t option, uint8_t value) {
  if (!ports_.display) return true;
  uint8_t& stored = option == ConfigOption::kSlotCount ? settings_.slotCount : settings_.firstSlot;
  stored = NodeSettings::asSlot(value);
  startBlock_.setSlots(settings_.firstSlot, settings_.slotCount, ports_.system.nowMs());
  return saveSettings();
}

bool Node::readOption(uint8_t option, uint32_t& value) {
  if (isLightOption(option)) {
    value = ports_.lights.option(option);
  } else if (isSlotOption(option) && ports_.display) {
    value = option == ConfigOption::kSlotCount ? settings_.slotCount : settings_.firstSlot;
  } else if (option == ConfigOption::kBuildId) {
    value = ports_.board.buildId();
  } else {
    return false;
  }
  return true;
}

void Node::setAccessPoint(bool open) {
  rescuing_ = false;
  if (open != ports_.board.accessPointOpen()) ports_.board.setAccessPoint(open);
  lights_.indicate(open ? Indicator::kApEnabled : Indicator::kApDisabled, kAccessPointFlashMs);
}

}  // namespace racelink
