#include "wled_lights.h"

#include "wled.h"

namespace {

using racelink::has;
namespace ConfigOption = racelink::ConfigOption;
namespace FieldBit = racelink::FieldBit;

constexpr uint8_t kLocateBrightness = 128;

// Fades obey the strip's own transition time, not the `transitionDelay` that it was set from.
class HardCut {
 public:
  explicit HardCut(bool wanted) : wanted_(wanted) {
    if (!wanted_) return;
    strip.setTransition(0);
    strip.setTransitionMode(false);
  }
  ~HardCut() {
    if (wanted_) strip.setTransition(transitionDelay);
  }

 private:
  bool wanted_;
};

void write(Segment& segment, const racelink::LightFields& fields) {
  if (has(fields.mask, FieldBit::kMode)) segment.setMode(fields.mode);
  if (has(fields.mask, FieldBit::kSpeed)) segment.speed = fields.speed;
  if (has(fields.mask, FieldBit::kIntensity)) segment.intensity = fields.intensity;
  if (has(fields.mask, FieldBit::kCustom1)) segment.custom1 = fields.custom1;
  if (has(fields.mask, FieldBit::kCustom2)) segment.custom2 = fields.custom2;
  if (has(fields.mask, FieldBit::kCustom3Checks)) {
    segment.custom3 = fields.custom3;
    segment.check1 = fields.checks[0];
    segment.check2 = fields.checks[1];
    segment.check3 = fields.checks[2];
  }
  if (has(fields.extendedMask, racelink::ExtendedBit::kPalette)) segment.setPalette(fields.palette);
  for (uint8_t slot = 0; slot < racelink::kColorSlots; slot++) {
    if (fields.hasColor(slot)) segment.setColor(slot, fields.colors[slot]);
  }
}

uint32_t segmentBounds(uint8_t index) {
  if (index >= strip.getSegmentsNum()) return 0;
  const Segment& segment = strip.getSegment(index);
  return segment.isActive() ? segment.start | uint32_t(segment.stop) << 16 : 0;
}

void setSegmentBounds(uint8_t index, uint16_t start, uint16_t stop) {
  const uint16_t end = racelink::clamped<uint16_t>(stop, 0, strip.getLengthTotal());
  // WLED deletes a segment that lies beyond the strip, and the first must stay.
  if (index == 0 && end <= start) return;
  strip.suspend();
  if (index < strip.getSegmentsNum()) {
    strip.getSegment(index).setGeometry(start, end > start ? end : 0);
    strip.purgeSegments();
  } else if (end > start) {
    strip.appendSegment(start, end);
    strip.getSegment(index).refreshLightCapabilities();
  }
  strip.resume();
}

}  // namespace

uint8_t WledLights::brightness() { return bri; }

uint8_t WledLights::effect() { return strip.getMainSegment().mode; }

racelink::LightFields WledLights::look() {
  const Segment& segment = strip.getMainSegment();
  racelink::LightFields fields;
  fields.mode = segment.mode;
  fields.speed = segment.speed;
  fields.intensity = segment.intensity;
  fields.custom1 = segment.custom1;
  fields.custom2 = segment.custom2;
  fields.custom3 = segment.custom3;
  fields.checks[0] = segment.check1;
  fields.checks[1] = segment.check2;
  fields.checks[2] = segment.check3;
  fields.palette = segment.palette;
  for (uint8_t slot = 0; slot < racelink::kColorSlots; slot++) {
    fields.colors[slot] = segment.colors[slot];
  }
  return fields;
}

void WledLights::show(const racelink::LightChange& change) {
  const HardCut cut(change.cut);
  if ((change.fields.mask & ~FieldBit::kBrightness) != 0) {
    // Its next entry would undo the command. A dark node's playlist rests, and may go on later.
    unloadPlaylist();
    write(strip.getMainSegment(), change.fields);
    stateChanged = true;
  }
  if (change.restartEffect) strip.getMainSegment().markForReset();
  bri = change.brightness;
  stateUpdated(CALL_MODE_NO_NOTIFY);
  // Otherwise it waits for the next frame.
  if (change.cut) strip.trigger();
}

void WledLights::loadPreset(uint8_t id, bool wantsCut) {
  const HardCut cut(wantsCut);
  applyPreset(id, CALL_MODE_NO_NOTIFY);
  // That only queues it. Loaded later in the loop, it would miss the cut and restart the clock.
  handlePresets();
}

void WledLights::setEffectClock(uint32_t effectMs) { strip.timebase = effectMs - millis(); }

uint32_t WledLights::option(uint8_t id) {
  switch (id) {
    case ConfigOption::kFrameRate:
      return strip.getTargetFps();
    case ConfigOption::kCurrentLimit:
      return BusManager::ablMilliampsMax();
    case ConfigOption::kDefaultBrightness:
      return briS;
    case ConfigOption::kFadeTime:
      return transitionDelayDefault;
    default:
      return segmentBounds(id - ConfigOption::kSegment0);
  }
}

void WledLights::setOption(uint8_t id, uint32_t value) {
  switch (id) {
    case ConfigOption::kFrameRate:
      strip.setTargetFps(value);
      break;
    case ConfigOption::kCurrentLimit:
      BusManager::setMilliampsMax(value);
      BusManager::initializeABL();
      break;
    case ConfigOption::kDefaultBrightness:
      briS = value;
      break;
    case ConfigOption::kFadeTime:
      transitionDelay = transitionDelayDefault = value;
      strip.setTransition(value);
      break;
    default:
      return setSegmentBounds(id - ConfigOption::kSegment0, value & 0xFFFF, value >> 16);
  }
  configNeedsWrite = true;
}

void WledLights::lendBrightness(const racelink::IndicatorOverlay& indicator) {
  const bool wanted = bri == 0 && indicator.lightsDarkNode();
  if (wanted) strip.setBrightness(kLocateBrightness);
  if (lent_ && !wanted) applyBri();
  if (lent_ != wanted) strip.trigger();
  lent_ = wanted;
}

void WledLights::drawOverlay(racelink::IndicatorOverlay& indicator) const {
  if (!indicator.active()) return;
  // The other segments are off only by brightness, and must not show with it.
  if (lent_) strip.fill(BLACK);
  const racelink::Color color = indicator.nextFrame(strip.now, strip.getFrameTime());
  const Segment& segment = strip.getMainSegment();
  for (unsigned i = segment.start; i < segment.stop; i++) strip.setPixelColor(i, color);
}
