#include "gateway.h"

namespace racelink {
namespace {

constexpr uint32_t kAutoSyncMs = 30000;
// Lets the answer leave the serial buffer.
constexpr uint32_t kRebootDelayMs = 100;

}  // namespace

void Gateway::begin() {
  status_.address = system_.mac().address();
  tuner_.begin();
  status_.state = currentState();
  usb_.sendState(EventType::kStateChanged, status_.state, 0);
  if (tuner_.chosen()) autoSync_.start(system_.nowMs(), 0);
}

// The radio comes first: starting a transmission would wipe a frame that has just been received.
void Gateway::service() {
  tuner_.service(system_.nowMs());
  if (tuner_.up()) serviceRadio();
  if (!busy() && heldTimer_.fired(system_.nowMs())) sendHeld();
  if (syncWaiting_ && !busy()) sendSync(waitingSyncFlags_, true);
  if (usb_.receive(system_.nowMs())) handleHost(usb_.content());
  if (!busy()) serviceSync();
  announceState();
  if (reboot_.due(system_.nowMs())) system_.reboot();
}

GatewayStatus Gateway::status() const {
  GatewayStatus status = status_;
  status.rf = tuner_.active();
  return status;
}

void Gateway::handleHost(Reader content) {
  const uint8_t type = content.u8();
  if (handleCommand(type, content)) return;
  const Header header = {status_.address, content.address(), type};
  if (content.overrun()) return;
  if (type == Opcode::kStream) {
    handleStream(header, content);
  } else if (isRequest(type, content.remaining())) {
    handleRequest(header, content);
  }
}

// Command codes overlap opcodes; only the length tells them apart.
bool Gateway::handleCommand(uint8_t code, Reader arguments) {
  if (code == GatewayCommandCode::kSetRfConfig && arguments.remaining() == 1 + kRfConfigBytes) {
    const bool persist = arguments.u8() == 1;
    setRf(persist, RfConfig::read(arguments));
    return true;
  }
  if (code == GatewayCommandCode::kHold) {
    hold(arguments);
    return true;
  }
  if (arguments.remaining() > 0) return false;
  if (code == GatewayCommandCode::kIdentify) {
    usb_.sendIdentity(system_.mac());
  } else if (code == GatewayCommandCode::kGetRfConfig) {
    usb_.sendRfChanged(RfReason::kOk, tuner_.active());
  } else if (code == GatewayCommandCode::kStateRequest) {
    usb_.sendState(EventType::kStateReport, currentState(), window_.lengthMs());
  } else if (code == GatewayCommandCode::kGetFeatures) {
    usb_.sendFeatures(GatewayFeature::kHold);
  } else if (code == GatewayCommandCode::kDropHeld) {
    heldTimer_.stop();
  }
  return true;
}

void Gateway::hold(Reader arguments) {
  const uint16_t waitMs = arguments.u16();
  Reader request = arguments;
  const uint8_t type = request.u8();
  request.address();
  if (request.overrun() || type == Opcode::kStream || !isRequest(type, request.remaining())) return;
  held_ = Frame().append(arguments);
  heldDueAt_ = system_.nowMs() + waitMs;
  heldTimer_.start(heldDueAt_, 0);
}

void Gateway::sendHeld() {
  const uint32_t lateMs = system_.nowMs() - heldDueAt_;
  if (lateMs > kHeldPatienceMs) return usb_.sendHeldDone(false, 0);
  heldLateMs_ = uint8_t(lateMs);
  heldOnAir_ = true;
  Reader request = held_.reader();
  const uint8_t type = request.u8();
  const Header header = {status_.address, request.address(), type};
  handleRequest(header, request);
}

void Gateway::reportHeld(bool sent) {
  if (heldOnAir_) usb_.sendHeldDone(sent, heldLateMs_);
  heldOnAir_ = false;
}

void Gateway::setRf(bool persist, const RfConfig& rf) {
  uint8_t reason = RfReason::kOk;
  if (!tuner_.accepts(rf)) {
    reason = RfReason::kRejectedRange;
  } else if (!persist) {
    if (busy()) dropTransmission();
    if (!tuner_.retune(rf)) reason = RfReason::kRejectedRange;
  } else if (tuner_.store(rf)) {
    reboot_.start(system_.nowMs(), kRebootDelayMs);
  } else {
    reason = RfReason::kStorageFailed;
  }
  usb_.sendRfChanged(reason, reason == RfReason::kOk ? rf : tuner_.active());
}

void Gateway::handleRequest(const Header& header, Reader body) {
  if (header.type == Opcode::kSync) return handleSync(body);
  if (busy()) return usb_.sendRejected(header.type, RejectReason::kBusy);
  beginTransmission(header.encode().append(body), header.type, true);
  if (header.type == Opcode::kPreset) {
    // Stock nodes take their brightness from every SYNC after a PRESET, so ours must repeat it.
    body.u24();
    syncBrightness_ = body.u8();
  }
}

void Gateway::handleStream(const Header& header, const Reader& message) {
  if (message.remaining() == 0) return usb_.sendRejected(header.type, RejectReason::kEmpty);
  if (busy()) return usb_.sendRejected(header.type, RejectReason::kBusy);
  if (message.remaining() > kMaxStreamBytes) {
    return usb_.sendRejected(header.type, RejectReason::kUnknown);
  }
  stream_.start(header, message);
  beginTransmission(stream_.next(), header.type, true);
  if (busy()) window_.expect(header.receiver == kBroadcast);
}

// Hosts do not repeat a refused SYNC, because a stock gateway sends it anyway. So must this one.
void Gateway::handleSync(Reader body) {
  body.u24();
  syncBrightness_ = body.u8();
  const uint8_t flags = body.remaining() > 0 ? body.u8() : 0;
  if (!busy()) return sendSync(flags, true);
  usb_.sendRejected(Opcode::kSync, RejectReason::kBusy);
  syncWaiting_ = true;
  waitingSyncFlags_ = flags;
}

void Gateway::serviceRadio() {
  const RadioEvent event = radio_.poll();
  if (event.kind == RadioEvent::kReceived) {
    forward(event);
  } else if (event.kind == RadioEvent::kBadCrc) {
    status_.badCrc++;
  } else if (event.kind == RadioEvent::kSent && busy()) {
    finishTransmission();
  } else if (watchdog_.due(system_.nowMs())) {
    dropTransmission();
    tuner_.restart();
  }
}

void Gateway::forward(const RadioEvent& event) {
  Reader reader = event.frame.reader();
  const Header header = Header::read(reader);
  if (reader.overrun() || !header.isFor(status_.address)) return;
  usb_.forward(header.type, event.frame, event.signal);
  window_.frameHeard(system_.nowMs());
  status_.received++;
  status_.lastSignal = event.signal;
}

void Gateway::serviceSync() {
  const uint32_t now = system_.nowMs();
  window_.service(now);
  const bool quiet =
      window_.lengthMs() == 0 && !usb_.midFrame() && !reboot_.running() && !heldTimer_.running();
  if (autoSync_.due(now) && quiet && tuner_.up()) sendSync(0, false);
}

void Gateway::sendSync(uint8_t flags, bool fromHost) {
  const uint32_t now = system_.nowMs();
  Frame frame = Header{status_.address, kBroadcast, Opcode::kSync}.encode();
  frame.u24(now).u8(syncBrightness_);
  if (flags != 0) frame.u8(flags);
  syncWaiting_ = false;
  autoSync_.start(now, kAutoSyncMs);
  beginTransmission(frame, Opcode::kSync, fromHost);
}

void Gateway::beginTransmission(const Frame& frame, uint8_t type, bool fromHost) {
  // A blank gateway has kept quiet until its host used the channel.
  if (!autoSync_.running()) autoSync_.start(system_.nowMs(), kAutoSyncMs);
  typeOnAir_ = type;
  hostAwaitsOutcome_ = fromHost;
  window_.interrupt();
  if (tuner_.up()) {
    transmit(frame);
  } else {
    dropTransmission();
  }
}

void Gateway::transmit(const Frame& frame) {
  if (radio_.transmit(frame)) {
    watchdog_.start(system_.nowMs(), tuner_.patienceMs());
  } else {
    dropTransmission();
    tuner_.restart();
  }
}

void Gateway::finishTransmission() {
  watchdog_.stop();
  status_.sent++;
  usb_.sendTxDone();
  reportHeld(true);
  if (stream_.hasNext()) return transmit(stream_.next());
  window_.transmitterIdle(system_.nowMs());
  tuner_.listen();
}

void Gateway::dropTransmission() {
  watchdog_.stop();
  stream_.cancel();
  window_.close();
  status_.dropped++;
  if (hostAwaitsOutcome_) usb_.sendRejected(typeOnAir_, RejectReason::kUnknown);
  reportHeld(false);
}

void Gateway::announceState() {
  const uint8_t state = currentState();
  const uint16_t windowMs = state == GatewayState::kRxWindow ? window_.lengthMs() : 0;
  if (state == status_.state && windowMs == announcedWindowMs_) return;
  status_.state = state;
  announcedWindowMs_ = windowMs;
  usb_.sendState(EventType::kStateChanged, state, windowMs);
}

uint8_t Gateway::currentState() const {
  if (!tuner_.up()) return GatewayState::kError;
  if (busy()) return GatewayState::kTx;
  return window_.lengthMs() > 0 ? GatewayState::kRxWindow : GatewayState::kIdle;
}

}  // namespace racelink
