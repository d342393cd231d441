#pragma once

#include "button.h"
#include "extension.h"
#include "headless_master.h"
#include "light_control.h"
#include "node_settings.h"
#include "reply_sender.h"
#include "start_block.h"
#include "stream.h"

namespace racelink {

class NodeBoard {
 public:
  virtual uint8_t deviceType() const = 0;
  virtual uint32_t buildId() const = 0;
  // 0 if it is not measured.
  virtual uint16_t batteryMv() = 0;
  virtual bool buttonPressed() = 0;
  virtual bool accessPointOpen() = 0;
  virtual bool accessPointInUse() = 0;
  virtual void setAccessPoint(bool open) = 0;

 protected:
  ~NodeBoard() = default;
};

struct NodePorts {
  System& system;
  Storage& storage;
  Radio& radio;
  Lights& lights;
  NodeBoard& board;
  // Null unless the node is a start block.
  PaperDisplay* display;
};

// A gate or start block: decides which requests count, acts on them and answers.
class Node {
 public:
  explicit Node(const NodePorts& ports);

  // Without `showBootColor` the lights stay as the engine started them.
  void begin(bool showBootColor);
  // Call as often as possible.
  void service();

  // For an owner whose node is pinned to a gateway that is gone.
  void forgetMaster();
  // From text as readChannel() takes it. Gives null, or else why nothing has changed.
  const char* setChannel(const char* text);

  uint8_t group() const { return group_; }
  Address master() const { return master_; }
  const Tuner& tuner() const { return tuner_; }
  HeadlessMaster& headless() { return headless_; }
  LightControl& lightControl() { return lights_; }

 private:
  struct Request {
    Header header;
    Signal signal;
  };

  void receive(const RadioEvent& event);
  bool obeys(const Header& header) const;
  void handleForGroup(const Request& request, Reader body);
  void handleUnicast(const Request& request, Reader body);
  void handleForAll(const Request& request, Reader body);
  void pair(const Request& request, uint8_t group);
  uint8_t changeRf(const RfConfig& rf, Address master);
  void handleButton(uint32_t now);
  void startAnnouncing(uint32_t now);
  void announce(uint32_t now);
  void watchSilence(bool heard, uint32_t now);

  void reply(const Request& request, uint8_t type, uint8_t subject = 0);
  void acknowledge(const Request& request, uint8_t status);
  Frame compose(const Reply& reply);
  Frame composeForSlot();
  Frame& appendStatus(Frame& frame, uint8_t mark, Signal signal);
  uint8_t configByte();

  // In node_options.cpp.
  void loadSettings();
  bool saveSettings() { return settings_.save(ports_.storage); }
  bool writeOption(uint8_t option, uint32_t value);
  bool writeLightOption(uint8_t option, uint32_t value);
  bool writeSegment(uint8_t option, uint32_t bounds);
  bool resetLightOptions();
  bool writeSlots(uint8_t option, uint8_t value);
  bool readOption(uint8_t option, uint32_t& value);
  void setAccessPoint(bool open);

  // In node_owner.cpp.
  void watchRadio(uint32_t now);
  bool handleHeadlessButton(Gesture gesture);
  void followHeadlessRole(uint32_t now);

  NodePorts ports_;
  Tuner tuner_;
  ReplySender replies_;
  LightControl lights_;
  Extension extension_;
  HeadlessMaster headless_;
  StartBlock startBlock_;
  StreamReceiver stream_;
  Button button_;
  NodeSettings settings_;

  Address address_ = 0;
  Address master_ = kNoMaster;
  uint8_t group_ = kUnassignedGroup;
  bool macFilter_ = true;
  bool rebootWanted_ = false;
  HeadlessMaster::Role headlessRole_ = HeadlessMaster::Role::kOff;
  // The access point is open only because the radio was down.
  bool rescuing_ = false;
  Timer rescue_;
  uint8_t announcementsLeft_ = 0;
  Timer announcement_;
  Timer buttonLock_;
  Timer silence_;
};

}  // namespace racelink
