#pragma once

#include "reply_window.h"
#include "stream.h"
#include "tuner.h"
#include "usb_link.h"

namespace racelink {

// What the gateway's screen shows.
struct GatewayStatus {
  Address address = 0;
  uint8_t state = GatewayState::kIdle;
  RfConfig rf;
  uint32_t sent = 0;
  uint32_t received = 0;
  uint32_t badCrc = 0;
  uint32_t dropped = 0;
  Signal lastSignal = {0, 0};
};

// Carries frames between a host on USB and the nodes on air, one transmission at a time.
class Gateway {
 public:
  Gateway(System& system, Storage& storage, Radio& radio, SerialPort& serial)
      : system_(system), radio_(radio), tuner_(system, storage, radio), usb_(serial) {}

  void begin();
  // Call as often as possible.
  void service();

  GatewayStatus status() const;

 private:
  void handleHost(Reader content);
  bool handleCommand(uint8_t code, Reader arguments);
  void setRf(bool persist, const RfConfig& rf);
  void handleRequest(const Header& header, Reader body);
  void handleStream(const Header& header, const Reader& message);
  void handleSync(Reader body);

  void hold(Reader arguments);
  void sendHeld();
  void reportHeld(bool sent);

  void serviceRadio();
  void forward(const RadioEvent& event);
  void serviceSync();
  void sendSync(uint8_t flags, bool fromHost);

  bool busy() const { return watchdog_.running(); }
  void beginTransmission(const Frame& frame, uint8_t type, bool fromHost);
  void transmit(const Frame& frame);
  void finishTransmission();
  void dropTransmission();
  void announceState();
  uint8_t currentState() const;

  System& system_;
  Radio& radio_;
  Tuner tuner_;
  UsbLink usb_;
  StreamSender stream_;
  ReplyWindow window_;
  GatewayStatus status_;
  uint16_t announcedWindowMs_ = 0;

  Timer watchdog_;
  uint8_t typeOnAir_ = 0;
  bool hostAwaitsOutcome_ = false;

  Timer autoSync_;
  uint8_t syncBrightness_ = 128;
  bool syncWaiting_ = false;
  uint8_t waitingSyncFlags_ = 0;

  // A request as it came over USB, kept so that a stalled host cannot make it late.
  Frame held_;
  Timer heldTimer_;
  uint32_t heldDueAt_ = 0;
  uint8_t heldLateMs_ = 0;
  bool heldOnAir_ = false;

  Timer reboot_;
};

}  // namespace racelink
