#include "headless_master.h"

namespace racelink {
namespace {

// Two masters that are switched on together must not probe together.
constexpr uint32_t kLeastResumeMs = 500;
constexpr uint32_t kResumeSpreadMs = 1500;
constexpr uint32_t kProbeAnswerMs = 1500;
// For a probe that cannot be sent: the radio is down, or the channel is never free.
constexpr uint32_t kProbeLimitMs = 10000;
constexpr uint32_t kTickMs = 30000;
constexpr uint32_t kSearchGapMs = 3000;
constexpr uint8_t kEmptySearches = 2;
// With the sender's own delay about 500 ms, which leaves room for the ACK.
constexpr uint32_t kPairingGapMs = 330;
constexpr uint8_t kPairingTries = 3;
constexpr uint32_t kWelcomeMs = 1000;
// Longer than a held button takes to repeat.
constexpr uint32_t kReleaseMs = 350;
constexpr uint32_t kSaveMs = 5000;
constexpr uint32_t kRoleFlashMs = 5000;
constexpr uint32_t kPairingFlashMs = 1500;

}  // namespace

void HeadlessMaster::begin() {
  state_.load(storage_);
  if (state_.active) probe(kLeastResumeMs + system_.randomBits() % kResumeSpreadMs);
}

void HeadlessMaster::service(RadioEvent::Kind event, Color bootColor) {
  const uint32_t now = system_.nowMs();
  // Unsaved, the members get their groups anew after a reboot.
  if (save_.fired(now)) state_.save(storage_);
  if (event == RadioEvent::kSent && onAir_.size() > 0) sent(bootColor);
  if (role_ == Role::kProbing) serviceProbing(now);
  if (role_ == Role::kLeading) serviceLeading(now);
  const bool mayPair = !pairingGap_.pending(now) && leading() && pairingOwed();
  if ((owed_ != 0 || mayPair || onAir_.size() > 0) && sender_.idle()) {
    sender_.add(Reply{kTurn, kBroadcast, 0, 0, Signal{0, 0}});
  }
}

void HeadlessMaster::hear(const Frame& frame) {
  Reader body = frame.reader();
  const Header header = Header::read(body);
  const Address own = system_.mac().address();
  if (role_ == Role::kOff || body.overrun() || header.sender == own) return;
  if (!has(header.type, kFromNode)) {
    if (!leading()) return stop(Indicator::kProbeRejected);
    if (header.isFor(own)) stop(Indicator::kHeadlessExit);
    return;
  }
  if (!leading() || !header.isFor(own)) return;
  if (header.type == ReplyType::kIdentifyReply) {
    body.u16();
    const uint8_t group = body.u8();
    body.u24();
    if (body.address() == header.sender && body.exact()) meet(header.sender, group);
  } else if (header.type == ReplyType::kAck && body.u8() == Opcode::kSetGroup) {
    const uint8_t index = state_.find(header.sender);
    if (index == state_.memberCount) return;
    triesLeft_[index] = 0;
    welcome_.start(system_.nowMs(), kWelcomeMs);
  }
}

Frame HeadlessMaster::compose(const Frame& identity) {
  // One that a radio fault cut off is sent again, but for a tick, whose time has passed.
  Reader unsent = onAir_.reader();
  if (onAir_.size() > 0 && Header::read(unsent).type != Opcode::kSync) return onAir_;
  return onAir_ = take(kProbe) ? identity : composeRequest();
}

void HeadlessMaster::claim() { probe(0); }

void HeadlessMaster::resign() {
  state_ = HeadlessState();
  stop(Indicator::kHeadlessExit);
}

void HeadlessMaster::nextScene() {
  if (++state_.scene >= HeadlessState::kSceneCount) state_.scene = 0;
  owed_ |= kScene;
  lights_.indicator().cancel();
  saveSoon();
}

void HeadlessMaster::dimmed(uint8_t brightness) {
  state_.brightness = brightness;
  // The fleet lights up, and the next node to join must not darken it again.
  if (state_.scene == HeadlessScene::kAllOff) state_.scene = HeadlessState::kNoScene;
  release_.start(system_.nowMs(), kReleaseMs);
  saveSoon();
}

void HeadlessMaster::probe(uint32_t delayMs) {
  role_ = Role::kProbing;
  probeDelay_.start(system_.nowMs(), delayMs);
  probeAnswer_.stop();
  probeLimit_.start(system_.nowMs(), kProbeLimitMs);
}

void HeadlessMaster::lead() {
  const uint32_t now = system_.nowMs();
  role_ = Role::kLeading;
  state_.active = true;
  save_.start(now, 0);
  for (uint8_t i = 0; i < HeadlessState::kMaxMembers; i++) {
    triesLeft_[i] = i < state_.memberCount ? kPairingTries : 0;
  }
  owed_ = state_.scene < HeadlessState::kSceneCount ? kScene | kTick : kTick;
  tick_.start(now, kTickMs);
  searchesLeft_ = kEmptySearches;
  search_.start(now, 0);
  welcome_.stop();
  release_.stop();
  lights_.indicate(Indicator::kHeadlessEnter, kRoleFlashMs);
}

// It does not come back by itself: a reboot in the middle of a race must not make a rival.
void HeadlessMaster::stop(uint8_t indicator) {
  role_ = Role::kOff;
  owed_ = 0;
  onAir_.clear();
  sender_.clear();
  state_.active = false;
  save_.start(system_.nowMs(), 0);
  lights_.indicate(indicator, kRoleFlashMs);
}

void HeadlessMaster::serviceProbing(uint32_t now) {
  if (probeDelay_.fired(now)) owed_ = kProbe;
  if (probeAnswer_.fired(now)) return lead();
  if (!probeAnswer_.running() && probeLimit_.fired(now)) stop(Indicator::kProbeRejected);
}

void HeadlessMaster::serviceLeading(uint32_t now) {
  const bool hasScene = state_.scene < HeadlessState::kSceneCount;
  if (tick_.fired(now)) {
    owed_ |= kTick;
    tick_.start(now, kTickMs);
  }
  if (release_.fired(now)) {
    // A CONTROL takes the stagger out of the first scene, so that is sent again.
    owed_ |= state_.scene == HeadlessScene::kOffsetBreathe ? kBrightness | kScene : kBrightness;
  }
  // A node that was unpaired has ignored every scene and tick so far.
  if (welcome_.fired(now)) owed_ |= hasScene ? kScene | kTick : kTick;
  // Nodes that were switched on earlier have stopped announcing themselves, and answers collide.
  if (!search_.pending(now) && searchesLeft_ > 0 && !pairingOwed() && !welcome_.running()) {
    searchesLeft_--;
    owed_ |= kSearch;
    search_.start(now, kSearchGapMs);
  }
}

void HeadlessMaster::meet(Address address, uint8_t group) {
  const uint8_t index = state_.find(address);
  const bool known = index < state_.memberCount;
  const bool unpaired = group == kUnassignedGroup;
  if (unpaired) group = known ? state_.members[index].group : state_.freeGroup();
  if (!known || state_.members[index].group != group) {
    if (!state_.enrol(address, group)) return;
    saveSoon();
    searchesLeft_ = kEmptySearches;
    search_.start(system_.nowMs(), kSearchGapMs);
  }
  triesLeft_[index] = unpaired ? kPairingTries : 0;
}

// The master obeys its own frame as it ends, which is when the other nodes do.
void HeadlessMaster::sent(Color bootColor) {
  Reader body = onAir_.reader();
  const uint32_t now = system_.nowMs();
  switch (Header::read(body).type) {
    case ReplyType::kIdentifyReply:
      probeAnswer_.start(now, kProbeAnswerMs);
      break;
    case Opcode::kSetGroup:
      pairingGap_.start(now, kPairingGapMs);
      lights_.indicate(Indicator::kPairingTx, kPairingFlashMs);
      break;
    case Opcode::kHeadless:
      lights_.headless(body, HeadlessState::kOwnGroup, bootColor);
      break;
    case Opcode::kSync:
      lights_.sync(body);
      break;
    case Opcode::kControl:
      body.u8();
      lights_.control(body, HeadlessState::kOwnGroup);
      break;
  }
  onAir_.clear();
}

bool HeadlessMaster::take(uint8_t duty) {
  const bool owed = has(owed_, duty);
  owed_ &= uint8_t(~duty);
  return owed;
}

bool HeadlessMaster::pairingOwed() const {
  for (uint8_t tries : triesLeft_) {
    if (tries > 0) return true;
  }
  return false;
}

Frame HeadlessMaster::composeRequest() {
  if (take(kBrightness)) {
    Frame frame = request(Opcode::kControl).u8(kAnyGroup).u8(Flag::kPowerOn | Flag::kHasBri);
    return frame.u8(FieldBit::kBrightness).u8(state_.brightness);
  }
  if (take(kScene)) return request(Opcode::kHeadless).u8(state_.scene).u8(state_.brightness);
  if (!take(kTick)) {
    if (take(kSearch)) return request(Opcode::kDevices).u8(kUnassignedGroup).u8(0);
    if (pairingOwed()) return composePairing();
  }
  // Also fills a turn whose pairing was acknowledged while it waited.
  const uint8_t brightness = state_.brightness ? state_.brightness : lights_.defaultBrightness();
  const bool dark = state_.scene == HeadlessScene::kAllOff;
  return request(Opcode::kSync).u24(system_.nowMs()).u8(dark ? 0 : brightness);
}

// Everyone has a first try before anyone has a second, so absent members hold up nobody.
Frame HeadlessMaster::composePairing() {
  uint8_t next = 0;
  for (uint8_t i = 1; i < state_.memberCount; i++) {
    if (triesLeft_[i] > triesLeft_[next]) next = i;
  }
  // Its ACK may be lost although it is paired.
  if (triesLeft_[next]-- == kPairingTries) welcome_.start(system_.nowMs(), kWelcomeMs);
  const HeadlessState::Member& member = state_.members[next];
  return request(Opcode::kSetGroup, member.address).u8(member.group);
}

Frame HeadlessMaster::request(uint8_t opcode, Address receiver) {
  return Header{system_.mac().address(), receiver, opcode}.encode();
}

void HeadlessMaster::saveSoon() { save_.start(system_.nowMs(), kSaveMs); }

}  // namespace racelink
