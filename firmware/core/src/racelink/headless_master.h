#pragma once

#include "headless_state.h"
#include "light_control.h"
#include "reply_sender.h"

namespace racelink {

// A node that stands in for a gateway and host: it pairs other nodes, sends them scenes and keeps
// their clocks. Any other master on the channel ends it.
class HeadlessMaster {
 public:
  enum class Role : uint8_t { kOff, kProbing, kLeading };
  // The type of the Reply that holds its place in the node's queue. No request or reply has it.
  static constexpr uint8_t kTurn = 0;

  HeadlessMaster(System& system, Storage& storage, ReplySender& sender, LightControl& lights)
      : system_(system), storage_(storage), sender_(sender), lights_(lights) {}

  // Claims the role again if it had it when the power went.
  void begin();
  void service(RadioEvent::Kind event, Color bootColor);
  // Every frame that is received, for anyone.
  void hear(const Frame& frame);
  // What to send in its turn. `identity` is the node's announcement, which serves as the probe.
  Frame compose(const Frame& identity);

  // The button. Giving up the role by hand also forgets the members.
  void claim();
  void resign();
  void nextScene();
  void dimmed(uint8_t brightness);

  Role role() const { return role_; }
  bool leading() const { return role_ == Role::kLeading; }
  uint8_t memberCount() const { return state_.memberCount; }

 private:
  // What is owed to the air, as bits. The lowest goes first.
  enum : uint8_t { kProbe = 1, kBrightness = 2, kScene = 4, kTick = 8, kSearch = 16 };

  void probe(uint32_t delayMs);
  void lead();
  void stop(uint8_t indicator);
  void serviceProbing(uint32_t now);
  void serviceLeading(uint32_t now);
  void meet(Address address, uint8_t group);
  void sent(Color bootColor);
  bool take(uint8_t duty);
  bool pairingOwed() const;
  Frame composeRequest();
  Frame composePairing();
  Frame request(uint8_t opcode, Address receiver = kBroadcast);
  void saveSoon();

  System& system_;
  Storage& storage_;
  ReplySender& sender_;
  LightControl& lights_;
  HeadlessState state_;
  Role role_ = Role::kOff;
  uint8_t owed_ = 0;
  // By member: how often it may still be sent its group.
  uint8_t triesLeft_[HeadlessState::kMaxMembers] = {};
  uint8_t searchesLeft_ = 0;
  Frame onAir_;
  Timer probeDelay_;
  Timer probeAnswer_;
  Timer probeLimit_;
  Timer tick_;
  Timer search_;
  Timer pairingGap_;
  Timer welcome_;
  Timer release_;
  Timer save_;
};

}  // namespace racelink
