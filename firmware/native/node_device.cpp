#include "node_device.h"

#include "json.h"

using namespace racelink;

namespace {

RadioChip chipOf(uint8_t type) {
  const bool sx1262 =
      type == DeviceType::kNodeWledRev1 || type == DeviceType::kNodeWledStartblockHwp;
  return sx1262 ? RadioChip::kSx1262 : RadioChip::kLlcc68;
}

std::string describeColor(Color color) {
  json::List parts;
  for (int shift = 16; shift >= 0; shift -= 8) parts.add(json::number(color >> shift & 0xFF));
  return parts.done();
}

// Absent fields are null.
std::string describeFields(const LightFields& fields) {
  const auto byte = [&](uint8_t bit, uint8_t value) {
    return has(fields.mask, bit) ? json::number(value) : "null";
  };
  const auto check = [&](int index) {
    return has(fields.mask, FieldBit::kCustom3Checks) ? json::boolean(fields.checks[index])
                                                      : "null";
  };
  const auto color = [&](uint8_t slot) {
    return fields.hasColor(slot) ? describeColor(fields.colors[slot]) : "null";
  };
  const bool hasPalette = has(fields.extendedMask, ExtendedBit::kPalette);
  return json::object({{"brightness", byte(FieldBit::kBrightness, fields.brightness)},
                       {"mode", byte(FieldBit::kMode, fields.mode)},
                       {"speed", byte(FieldBit::kSpeed, fields.speed)},
                       {"intensity", byte(FieldBit::kIntensity, fields.intensity)},
                       {"custom1", byte(FieldBit::kCustom1, fields.custom1)},
                       {"custom2", byte(FieldBit::kCustom2, fields.custom2)},
                       {"custom3", byte(FieldBit::kCustom3Checks, fields.custom3)},
                       {"check1", check(0)},
                       {"check2", check(1)},
                       {"check3", check(2)},
                       {"palette", hasPalette ? json::number(fields.palette) : "null"},
                       {"color1", color(0)},
                       {"color2", color(1)},
                       {"color3", color(2)}});
}

std::string describeHeld(bool present, const LightControl::Held& held) {
  if (!present) return "null";
  return json::object(
      {{"fields", describeFields(held.fields)}, {"delayMs", json::number(held.delayMs)}});
}

std::string describeText(const char* text, const TextPlace& place) {
  return json::object({{"text", json::text(text)},
                       {"left", json::number(place.left)},
                       {"top", json::number(place.top)},
                       {"scale", json::number(place.scale)}});
}

std::string describePage(const Page& page) {
  json::List rows;
  for (int i = 0; i < page.rowCount; i++) {
    const PageRow& row = page.rows[i];
    rows.add(json::object({{"channel", describeText(row.pilot.channel, row.channel)},
                           {"name", describeText(row.pilot.name, row.name)}}));
  }
  return rows.done();
}

}  // namespace

void RecordedLights::show(const LightChange& change) {
  const LightFields& fields = change.fields;
  if (has(fields.mask, FieldBit::kMode)) segment.mode = fields.mode;
  if (has(fields.mask, FieldBit::kSpeed)) segment.speed = fields.speed;
  if (has(fields.mask, FieldBit::kIntensity)) segment.intensity = fields.intensity;
  if (has(fields.mask, FieldBit::kCustom1)) segment.custom1 = fields.custom1;
  if (has(fields.mask, FieldBit::kCustom2)) segment.custom2 = fields.custom2;
  if (has(fields.mask, FieldBit::kCustom3Checks)) {
    segment.custom3 = fields.custom3;
    std::copy_n(fields.checks, 3, segment.checks);
  }
  if (has(fields.extendedMask, ExtendedBit::kPalette)) segment.palette = fields.palette;
  for (uint8_t slot = 0; slot < kColorSlots; slot++) {
    if (fields.hasColor(slot)) segment.colors[slot] = fields.colors[slot];
  }
  segment.mask |= uint8_t(fields.mask & ~FieldBit::kBrightness);
  segment.extendedMask |= fields.extendedMask;
  // As WLED does.
  if (level == 0) clockMs = 0;
  level = change.brightness;
  lastWasCut = change.cut;
  if (change.restartEffect) effectRestarts++;
}

void RecordedLights::loadPreset(uint8_t id, bool cut) {
  lastWasCut = cut;
  // For slot 0 WLED ends a playlist and loads nothing.
  if (id == 0) return;
  segment = LightFields();
  preset = id;
}

void RecordedLights::powerUp() {
  level = uint8_t(option(ConfigOption::kDefaultBrightness));
  segment = LightFields();
  preset.reset();
  options[ConfigOption::kSegment0] = 200 << 16;
  options[ConfigOption::kSegment1] = 0;
}

NodeDevice::NodeDevice(Air& air, Mac address, uint8_t type)
    : Device(air, address, chipOf(type)), type_(type) {}

int16_t NodeDevice::width() const {
  return type_ == DeviceType::kNodeWledStartblockHwp ? 250 : 416;
}

int16_t NodeDevice::height() const {
  return type_ == DeviceType::kNodeWledStartblockHwp ? 122 : 240;
}

void NodeDevice::draw(const Page& page) {
  page_ = page;
  redraws_++;
}

void NodeDevice::startCore() {
  lights.powerUp();
  accessPoint_ = false;
  PaperDisplay* display = type_ >= DeviceType::kNodeWledStartblockRev3 ? this : nullptr;
  core_.emplace(NodePorts{*this, *this, radio, lights, *this, display}).begin(true);
}

std::string NodeDevice::describe() {
  if (!core_) return "null";
  const Bytes<3> master = Bytes<3>().address(core_->master());
  const bool paired = core_->master() != kNoMaster;
  return json::object(
      {{"boots", json::number(boots)},
       {"group", json::number(core_->group())},
       {"master", paired ? json::hex(master.data(), master.size()) : "null"},
       {"radioUp", json::boolean(core_->tuner().up())},
       {"freqHz", json::number(core_->tuner().active().freqHz)},
       {"onTrial", json::boolean(core_->tuner().onTrial())},
       {"accessPoint", json::boolean(accessPoint_)},
       {"effectMs", json::number(int32_t(lights.clockMs))},
       {"cut", json::boolean(lights.lastWasCut)},
       {"effectRestarts", json::number(lights.effectRestarts)},
       {"lightsDark", json::boolean(core_->lightControl().indicator().lightsDarkNode())},
       {"lights", describeLights()},
       {"redraws", json::number(redraws_)},
       {"page", describePage(page_)}});
}

std::string NodeDevice::describeLights() {
  const LightControl::State& state = core_->lightControl().state();
  const IndicatorOverlay& indicator = core_->lightControl().indicator();
  return json::object(
      {{"brightness", json::number(lights.level)},
       {"presetId", lights.preset ? json::number(*lights.preset) : "null"},
       {"segment", describeFields(lights.segment)},
       {"lastFlags", json::number(state.lastFlags)},
       {"haveControl", json::boolean(state.haveControl)},
       {"offsetMode", json::boolean(state.offsetEffective.mode != OffsetMode::kNone)},
       {"armed", describeHeld(state.isArmed, state.armed)},
       {"countdown", describeHeld(state.countdownTimer.running(), state.countdown)},
       {"indicator", indicator.active() ? json::number(indicator.type()) : "null"},
       {"phaseMs", json::number(state.clock.phaseMs())}});
}
