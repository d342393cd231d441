#include "stock_settings.h"

namespace racelink {
namespace {

constexpr int32_t kHighestPin = 48;

constexpr const char* kRadioPinNames[kRadioPinCount] = {"sck",  "miso", "mosi", "nss",
                                                        "dio1", "busy", "rst"};
constexpr const char* kPaperPinNames[kPaperPinCount] = {"sck", "mosi", "cs", "dc", "rst", "busy"};
constexpr const char* kSegmentNames[] = {"seg0", "seg1"};
// In the order of StockSettings::Value.
constexpr const char* kValueNames[] = {
    "numberofslots", "firstslot",      "bootcolormode",        "bootcolorr",          "bootcolorg",
    "bootcolorb",    "headlessactive", "headlesscurrentscene", "headlessbroadcastbri"};

char lower(char letter) { return letter >= 'A' && letter <= 'Z' ? char(letter + 32) : letter; }

bool isNamed(const char* name, const char* wanted) {
  for (; *name != '\0'; name++) {
    const char letter = lower(*name);
    const bool counts = (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9');
    if (counts && letter != *wanted++) return false;
  }
  return *wanted == '\0';
}

// `count` if it is none of them.
size_t indexOf(const char* name, const char* const* names, size_t count) {
  size_t index = 0;
  while (index < count && !isNamed(name, names[index])) index++;
  return index;
}

void takePin(const char* name, int32_t pin, const char* const* names, int8_t* pins, size_t count) {
  const size_t index = indexOf(name, names, count);
  if (index < count && pin >= 0 && pin <= kHighestPin) pins[index] = int8_t(pin);
}

}  // namespace

void StockSettings::take(const char* parent, const char* name, int32_t value) {
  static_assert(sizeof kValueNames / sizeof kValueNames[0] == kValueCount, "a name for each value");
  if (isNamed(parent, "pins")) takePin(name, value, kRadioPinNames, pins_.radio, kRadioPinCount);
  if (isNamed(parent, "epaperpins"))
    takePin(name, value, kPaperPinNames, pins_.paper, kPaperPinCount);
  const size_t segment = indexOf(parent, kSegmentNames, 2);
  if (segment < 2 && value >= 0 && value <= UINT16_MAX) {
    if (isNamed(name, "start")) starts_[segment] = uint16_t(value);
    if (isNamed(name, "stop")) stops_[segment] = uint16_t(value);
  }
  const size_t index = indexOf(name, kValueNames, kValueCount);
  if (index == kValueCount || value < 0 || value > UINT8_MAX) return;
  values_[index] = uint8_t(value);
  given_ |= uint16_t(1 << index);
}

void StockSettings::takeMember(const char* parent, const char* address, int32_t group) {
  if (!isNamed(parent, "headlessslaves") || group < 0 || group > UINT8_MAX) return;
  Address number = 0;
  for (int i = 0; i < 6; i++) {
    const char digit = lower(address[i]);
    const bool decimal = digit >= '0' && digit <= '9';
    if (!decimal && (digit < 'a' || digit > 'f')) return;
    number = number << 4 | Address(decimal ? digit - '0' : digit - 'a' + 10);
  }
  if (address[6] == '\0') headless_.enrol(number, uint8_t(group));
}

bool StockSettings::store(Storage& storage) const {
  NodeSettings settings;
  settings.load(storage);
  if (given(kSlotCount)) settings.slotCount = NodeSettings::asSlot(values_[kSlotCount]);
  if (given(kFirstSlot)) settings.firstSlot = NodeSettings::asSlot(values_[kFirstSlot]);
  if (given(kColorMode) && values_[kColorMode] <= NodeSettings::kMixedColor) {
    settings.bootColorIndex = values_[kColorMode];
    settings.mixedColor = Color(values_[kRed] << 16 | values_[kGreen] << 8 | values_[kBlue]);
  }
  for (size_t i = 0; i < 2; i++) {
    if (stops_[i] > starts_[i]) settings.segments[i] = starts_[i] | uint32_t(stops_[i]) << 16;
  }
  HeadlessState headless = headless_;
  headless.active = values_[kHeadless] != 0;
  if (given(kScene)) headless.scene = values_[kScene];
  headless.brightness = values_[kBrightness];
  return settings.save(storage) && headless.save(storage);
}

}  // namespace racelink
