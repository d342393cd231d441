#include "light_packets.h"

namespace racelink {

LightFields LightFields::read(Reader& reader) {
  LightFields fields;
  const uint8_t bits = fields.mask = reader.u8();
  if (has(bits, FieldBit::kBrightness)) fields.brightness = reader.u8();
  if (has(bits, FieldBit::kMode)) fields.mode = reader.u8();
  if (has(bits, FieldBit::kSpeed)) fields.speed = reader.u8();
  if (has(bits, FieldBit::kIntensity)) fields.intensity = reader.u8();
  if (has(bits, FieldBit::kCustom1)) fields.custom1 = reader.u8();
  if (has(bits, FieldBit::kCustom2)) fields.custom2 = reader.u8();
  if (has(bits, FieldBit::kCustom3Checks)) {
    const uint8_t shared = reader.u8();
    fields.custom3 = shared & 0x1F;
    for (int i = 0; i < 3; i++) fields.checks[i] = has(shared, uint8_t(0x20 << i));
  }
  if (has(bits, FieldBit::kExtended)) fields.extendedMask = reader.u8();
  if (has(fields.extendedMask, ExtendedBit::kPalette)) fields.palette = reader.u8();
  for (uint8_t slot = 0; slot < kColorSlots; slot++) {
    if (!fields.hasColor(slot)) continue;
    for (int i = 0; i < 3; i++) fields.colors[slot] = fields.colors[slot] << 8 | reader.u8();
  }
  return fields;
}

LightFields LightFields::solid(Color color) {
  LightFields fields;
  fields.mask = FieldBit::kMode | FieldBit::kExtended;
  fields.extendedMask = ExtendedBit::kColor1;
  fields.colors[0] = color;
  return fields;
}

bool OffsetRule::read(Reader reader, OffsetRule& rule) {
  rule = OffsetRule();
  rule.mode = reader.u8();
  if (rule.mode > OffsetMode::kModulo) return false;
  if (rule.mode == OffsetMode::kExplicit) {
    rule.baseMs = reader.u16();
  } else if (rule.mode != OffsetMode::kNone) {
    rule.baseMs = int16_t(reader.u16());
    rule.stepMs = int16_t(reader.u16());
    if (rule.mode != OffsetMode::kLinear) rule.shape = reader.u8();
  }
  return reader.exact();
}

uint16_t OffsetRule::delayMs(uint8_t group) const {
  int32_t steps = group;
  if (mode == OffsetMode::kVshape) steps = group > shape ? group - shape : shape - group;
  if (mode == OffsetMode::kModulo) steps = shape > 0 ? group % shape : 0;
  return uint16_t(clamped<int32_t>(baseMs + steps * stepMs, 0, UINT16_MAX));
}

}  // namespace racelink
