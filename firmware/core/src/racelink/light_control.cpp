#include "light_control.h"

namespace racelink {
namespace {

constexpr uint32_t kHeadlessPhaseStepMs = 400;
// The scene is called "breathe", but stock nodes run this effect, and a mixed fleet must match.
constexpr uint8_t kColorWipe = 3;

bool takesSyncBrightness(uint8_t flags) {
  return has(flags, Flag::kPowerOn) && !has(flags, Flag::kHasBri);
}

bool isCut(uint8_t flags) { return has(flags, Flag::kForceTt0); }

LightFields whiteWipe() {
  LightFields fields = LightFields::solid(0xFFFFFF);
  fields.mask |= FieldBit::kSpeed | FieldBit::kIntensity;
  fields.mode = kColorWipe;
  fields.speed = fields.intensity = 128;
  return fields;
}

}  // namespace

void LightControl::begin(uint32_t now) {
  now_ = now;
  state_ = State();
  brightness_ = lights_.brightness();
  state_.clock.restartIfUnsynced(now);
}

void LightControl::service(uint32_t now) {
  now_ = now;
  // WLED's web page, playlists and timers change it too.
  if (lights_.brightness() != brightness_) noteBrightness();
  indicator_.service(now);
  if (flashEnd_.fired(now)) endFlash();
  if (state_.countdownTimer.fired(now)) finishCountdown();
}

void LightControl::offset(Reader body) {
  OffsetRule rule;
  if (OffsetRule::read(body, rule)) state_.offsetEffective = rule;
}

void LightControl::control(Reader body, uint8_t group) {
  const uint8_t flags = body.u8();
  const LightFields fields = LightFields::read(body);
  if (body.exact()) control(flags, fields, group);
}

void LightControl::control(uint8_t flags, const LightFields& fields, uint8_t group) {
  flashEnd_.stop();
  if (!passesGate(flags)) return;
  if (!has(flags, Flag::kArmOnSync)) endFlash();
  obey(flags, fields, group);
}

void LightControl::flash(uint8_t flags, const LightFields& fields, uint8_t group,
                         uint32_t durationMs) {
  if (!passesGate(flags) || has(flags, Flag::kArmOnSync)) return;
  if (!flashing_) {
    underFlash_.fields = lights_.look();
    underFlash_.fields.mask = underFlash_.fields.extendedMask = 0;
    underFlash_.brightness = brightness_;
  }
  underFlash_.fields.mask |= fields.mask;
  underFlash_.fields.extendedMask |= fields.extendedMask;
  underFlash_.cut = isCut(flags);
  flashing_ = true;
  flashEnd_.start(now_, durationMs);
  obey(flags, fields, group);
}

void LightControl::endFlash() {
  if (!flashing_) return;
  flashing_ = false;
  commit(underFlash_);
}

void LightControl::obey(uint8_t flags, const LightFields& fields, uint8_t group) {
  state_.haveControl = true;
  state_.lastFlags = flags;
  state_.countdownTimer.stop();
  indicator_.cancel();
  state_.isArmed = has(flags, Flag::kArmOnSync);
  if (state_.isArmed) {
    state_.armed.fields = fields;
    state_.armed.delayMs = state_.offsetEffective.delayMs(group);
  } else {
    apply(flags, fields);
    takeActivePhase(flags, group);
  }
}

void LightControl::preset(Reader body, uint8_t group) {
  const uint8_t flags = body.u8();
  const uint8_t id = body.u8();
  flashEnd_.stop();
  if (!passesGate(flags)) return;
  endFlash();
  state_.offsetActive = state_.offsetEffective;
  state_.haveControl = true;
  indicator_.cancel();
  setBrightness(body.u8(), isCut(flags));
  lights_.loadPreset(id, isCut(flags));
  takeActivePhase(flags, group);
}

void LightControl::sync(Reader body) {
  state_.clock.sync(body.u24(), now_, state_.isArmed);
  const uint8_t brightness = body.u8();
  followSync(brightness, has(body.u8(), SyncFlag::kTriggerArmed));
}

void LightControl::followSync(uint8_t brightness, bool isTrigger) {
  if (isTrigger && state_.isArmed) return trigger(brightness);
  if (!state_.haveControl || has(state_.lastFlags, Flag::kHasBri)) return;
  const uint8_t wanted = has(state_.lastFlags, Flag::kPowerOn) ? brightness : 0;
  if (wanted != brightness_) setBrightness(wanted);
}

void LightControl::headless(Reader body, uint8_t group, Color bootColor) {
  const uint8_t scene = body.u8();
  const uint8_t brightness = body.u8();
  endFlash();
  LightChange change;
  change.brightness = brightness > 0 ? brightness : defaultBrightness();
  switch (scene) {
    case HeadlessScene::kOffsetBreathe:
      change.fields = whiteWipe();
      break;
    case HeadlessScene::kSolidRed:
      change.fields = LightFields::solid(0xFF0000);
      break;
    case HeadlessScene::kSolidGreen:
      change.fields = LightFields::solid(0x00FF00);
      break;
    case HeadlessScene::kAllOff:
      change.brightness = 0;
      break;
    case HeadlessScene::kRestoreBootColor:
      change.fields = LightFields::solid(bootColor);
      break;
    default:
      return;
  }
  state_.clock.setPhase(scene == HeadlessScene::kOffsetBreathe ? kHeadlessPhaseStepMs * group : 0);
  commit(change);
}

void LightControl::showSolid(Color color, uint8_t brightness) {
  endFlash();
  LightChange change;
  change.fields = LightFields::solid(color);
  change.brightness = brightness;
  commit(change);
}

void LightControl::setBrightness(uint8_t brightness, bool cut) {
  LightChange change;
  change.brightness = brightness;
  change.cut = cut;
  commit(change);
}

uint8_t LightControl::statusFlags() const {
  return uint8_t((state_.lastFlags & ~Flag::kPowerOn) | (brightness_ > 0 ? Flag::kPowerOn : 0));
}

bool LightControl::passesGate(uint8_t flags) const {
  return has(flags, Flag::kOffsetMode) == (state_.offsetEffective.mode != OffsetMode::kNone);
}

void LightControl::trigger(uint8_t syncBrightness) {
  state_.offsetActive = state_.offsetEffective;
  state_.isArmed = false;
  if (state_.armed.delayMs > 0) {
    state_.countdown = state_.armed;
    state_.countdownFlags = state_.lastFlags;
    state_.countdownBrightness = syncBrightness;
    state_.countdownTimer.start(now_, state_.armed.delayMs);
    return;
  }
  const uint8_t flags = state_.lastFlags;
  endFlash();
  apply(flags, state_.armed.fields);
  if (takesSyncBrightness(state_.lastFlags)) setBrightness(syncBrightness, isCut(state_.lastFlags));
  state_.clock.setPhase(0);
}

void LightControl::finishCountdown() {
  const uint8_t flags = state_.countdownFlags;
  endFlash();
  apply(flags, state_.countdown.fields);
  if (takesSyncBrightness(flags)) setBrightness(state_.countdownBrightness, isCut(flags));
  state_.clock.setPhase(state_.countdown.delayMs);
}

void LightControl::apply(uint8_t flags, const LightFields& fields) {
  const bool given = has(flags, Flag::kHasBri) && has(fields.mask, FieldBit::kBrightness);
  LightChange change;
  change.fields = fields;
  if (has(flags, Flag::kPowerOn)) change.brightness = given ? fields.brightness : brightness_;
  change.cut = isCut(flags);
  change.restartEffect = has(flags, Flag::kForceReapply);
  commit(change);
}

void LightControl::commit(const LightChange& change) {
  lights_.show(change);
  noteBrightness();
}

void LightControl::noteBrightness() {
  if (brightness_ == 0) state_.clock.restartIfUnsynced(now_);
  brightness_ = lights_.brightness();
  state_.lastFlags = statusFlags();
}

void LightControl::takeActivePhase(uint8_t flags, uint8_t group) {
  state_.clock.setPhase(has(flags, Flag::kOffsetMode) ? state_.offsetActive.delayMs(group) : 0);
}

}  // namespace racelink
