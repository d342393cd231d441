#pragma once

#include "light_control.h"
#include "tuner.h"

namespace racelink {

// What a node understands beyond stock: commands for later, flashes, batches and reply slots.
// protocol/extension.ts has the packets, and a test compares this with the simulator's node.
class Extension {
 public:
  // The node that a packet is judged for, and when that packet ended on air.
  struct Hearing {
    Header header;
    Address address;
    uint8_t group;
    uint32_t endedAt;
    Signal signal;
  };

  struct SlotReply {
    Address receiver;
    bool withDigest;
    Signal signal;
  };

  Extension(System& system, Radio& radio, Tuner& tuner, LightControl& lights)
      : system_(system), radio_(radio), tuner_(tuner), lights_(lights) {}

  // Takes every request that passes the master filter, whoever it is for, before the node does.
  void hear(const Hearing& hearing, Reader body);
  // Until then it stays out of polls, so that its silence betrays its reboot.
  void paired(bool toSameMaster);

  // Carries out a timed command that is due.
  void serviceTimed(uint32_t now, uint8_t group);
  // True when its slot has come: the caller may then send() the frame for reply().
  bool serviceSlot(RadioEvent::Kind event);
  const SlotReply& reply() const { return reply_; }
  void send(const Frame& frame);
  bool sending() const { return sending_.running(); }

 private:
  struct Command {
    uint8_t opcode = 0;
    uint8_t flags = 0;
    uint8_t presetId = 0;
    uint8_t brightness = 0;
    LightFields fields;
  };

  void open(const Hearing& hearing, Reader body);
  void takePoll(const Hearing& hearing, uint8_t first, Reader body);
  void takeCall(const Hearing& hearing, uint8_t guardMs, Reader body);
  void overrule(uint8_t flags);
  void actIn(const Hearing& hearing, uint32_t delayMs, const Command& command);
  void answer(const Hearing& hearing, uint32_t place, uint8_t guardMs, bool withDigest,
              uint8_t againAfter = 0);

  // Each is false unless the body is whole and holds a command for that group.
  static bool readControl(Reader body, uint8_t group, Command& command);
  static bool readOther(Reader body, uint8_t group, Command& command);

  System& system_;
  Radio& radio_;
  Tuner& tuner_;
  LightControl& lights_;

  Timer timed_;
  Command command_;

  bool paired_ = false;
  bool hasSlot_ = false;
  uint8_t slot_ = 0;
  SlotReply reply_ = {};
  Timer slotStart_;
  Timer slotMissed_;
  // From the slot that is awaited to its second one. 0 if there is none.
  uint32_t againMs_ = 0;
  Timer sending_;
};

}  // namespace racelink
