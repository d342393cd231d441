// The part of Node that serves its owner when no gateway can: the channel setting, the access
// point of a node without a radio, and the headless master's button.
#include "channel_text.h"
#include "node.h"

namespace racelink {
namespace {

// Outlasts the tuner's first retry, and WLED's own start of its WiFi, which closes access points.
constexpr uint32_t kRescueMs = 3000;

}  // namespace

const char* Node::setChannel(const char* text) {
  RfConfig rf;
  if (const char* problem = readChannel(text, ports_.radio.chip(), rf)) return problem;
  const bool moves = !(rf == tuner_.active());
  if (!tuner_.adopt(rf)) return "the flash did not take it; try again";
  if (!moves) return nullptr;
  // As after a change by radio: the new channel may belong to another gateway.
  settings_.persistMaster = false;
  forgetMaster();
  if (headless_.role() == HeadlessMaster::Role::kOff) startAnnouncing(ports_.system.nowMs());
  return nullptr;
}

void Node::watchRadio(uint32_t now) {
  NodeBoard& board = ports_.board;
  if (!rescue_.running()) rescue_.start(now, kRescueMs);
  if (!rescue_.fired(now)) return;
  if (!tuner_.up()) {
    if (board.accessPointOpen()) return;
    board.setAccessPoint(true);
    rescuing_ = true;
  } else if (rescuing_ && !board.accessPointInUse()) {
    board.setAccessPoint(false);
    rescuing_ = false;
  }
}

// True if the gesture was the headless master's.
bool Node::handleHeadlessButton(Gesture gesture) {
  if (gesture == Gesture::kFiveClicks && headless_.role() == HeadlessMaster::Role::kOff) {
    headless_.claim();
  } else if (gesture == Gesture::kFiveClicks) {
    headless_.resign();
  } else if (gesture == Gesture::kClick && headless_.leading()) {
    headless_.nextScene();
  } else {
    return false;
  }
  return true;
}

// Whenever the headless master's role has changed, the node starts again without a master.
void Node::followHeadlessRole(uint32_t now) {
  const HeadlessMaster::Role role = headless_.role();
  if (role == headlessRole_) return;
  headlessRole_ = role;
  master_ = kNoMaster;
  group_ = headless_.leading() ? HeadlessState::kOwnGroup : kUnassignedGroup;
  announcement_.stop();
  if (role == HeadlessMaster::Role::kOff) startAnnouncing(now);
}

}  // namespace racelink
