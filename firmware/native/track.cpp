#include "track.h"

#include <sstream>
#include <stdexcept>

#include "owner_commands.h"

using namespace racelink;

namespace {

constexpr int64_t kLongestRunMs = 3600000;

std::string nextWord(std::istream& words) {
  std::string word;
  if (!(words >> word)) throw std::invalid_argument("an argument is missing");
  return word;
}

int64_t nextNumber(std::istream& words) {
  int64_t value = 0;
  if (!(words >> value)) throw std::invalid_argument("expected a number");
  return value;
}

bool atEnd(std::istream& words) { return (words >> std::ws).eof(); }

std::vector<uint8_t> fromHex(const std::string& hex) {
  if (hex.size() % 2 != 0 || hex.find_first_not_of("0123456789abcdefABCDEF") != hex.npos) {
    throw std::invalid_argument("expected pairs of hex digits");
  }
  std::vector<uint8_t> bytes;
  for (size_t i = 0; i < hex.size(); i += 2) {
    bytes.push_back(uint8_t(std::stoi(hex.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

RadioEvent readEvent(RadioEvent::Kind kind, std::istream& words) {
  const std::vector<uint8_t> bytes = fromHex(nextWord(words));
  RadioEvent event;
  event.kind = kind;
  event.frame.append(Reader(bytes.data(), bytes.size()));
  if (!atEnd(words)) event.signal = Signal{int16_t(nextNumber(words)), int8_t(nextNumber(words))};
  if (!atEnd(words)) event.ageMs = uint32_t(nextNumber(words));
  return event;
}

std::string airtime(std::istream& words) {
  const std::vector<uint8_t> bytes = fromHex(nextWord(words));
  Reader reader(bytes.data(), bytes.size());
  const RfConfig rf = RfConfig::read(reader);
  if (!rf.runsOn(RadioChip::kSx1262)) throw std::invalid_argument("no radio runs these settings");
  return json::number(int64_t(rf.airtimeMicros(uint8_t(nextNumber(words)))));
}

NodeDevice& asNode(Device& device) {
  NodeDevice* node = dynamic_cast<NodeDevice*>(&device);
  if (!node) throw std::invalid_argument("only a node has that");
  return *node;
}

void set(Device& device, const std::string& name, int64_t value) {
  RadioFaults& faults = device.radio.faults;
  if (name == "dead")
    faults.dead = value != 0;
  else if (name == "refusedHz")
    faults.refusedHz = uint32_t(value);
  else if (name == "stuck")
    faults.stuck = value != 0;
  else if (name == "isolated")
    faults.isolated = value != 0;
  else if (name == "writesLeft")
    device.writesLeft = value;
  else if (name == "firstHz")
    device.firstHz = uint32_t(value);
  else if (name == "visited")
    asNode(device).visited = value != 0;
  else if (name == "button")
    asNode(device).button = value != 0;
  else if (name == "battery")
    asNode(device).battery = uint16_t(value);
  else if (name == "brightness")
    asNode(device).lights.level = uint8_t(value);
  else
    throw std::invalid_argument("unknown setting");
}

}  // namespace

std::string Track::execute(const std::string& line) {
  std::istringstream words(line);
  const std::string command = nextWord(words);
  std::string result = "null";
  if (command == "gateway" || command == "node") {
    add(command, words);
  } else if (command == "run") {
    const int64_t milliseconds = nextNumber(words);
    if (milliseconds < 0 || milliseconds > kLongestRunMs) {
      throw std::invalid_argument("run takes 0 to 3600000 milliseconds");
    }
    run(uint64_t(milliseconds));
  } else if (command == "stall") {
    for (int64_t left = clamped<int64_t>(nextNumber(words), 0, kLongestRunMs); left > 0; left--) {
      air.step();
    }
  } else if (command == "usb" && gateway) {
    for (uint8_t value : fromHex(nextWord(words))) gateway->fromHost.push_back(value);
  } else if (command == "hear" || command == "garble") {
    air.inject(readEvent(command == "hear" ? RadioEvent::kReceived : RadioEvent::kBadCrc, words));
  } else if (command == "airtime") {
    result = airtime(words);
  } else {
    const auto found = atEnd(words) ? devices_.end() : devices_.find(fromHex(nextWord(words)));
    if (found == devices_.end()) {
      throw std::invalid_argument("unknown command or device; see native/track.h");
    }
    result = operate(command, *found->second, words);
  }
  serviceAll();
  return result;
}

void Track::run(uint64_t milliseconds) {
  for (uint64_t i = 0; i < milliseconds; i++) {
    air.step();
    serviceAll();
  }
}

void Track::add(const std::string& kind, std::istream& words) {
  const std::vector<uint8_t> bytes = fromHex(nextWord(words));
  Mac mac = {};
  if (bytes.size() != sizeof mac.bytes) throw std::invalid_argument("a MAC has 12 hex digits");
  if (devices_.count(bytes) > 0) throw std::invalid_argument("that MAC is taken");
  std::copy(bytes.begin(), bytes.end(), mac.bytes);
  if (kind == "node") {
    const uint8_t type = uint8_t(nextNumber(words));
    devices_[bytes] = std::make_unique<NodeDevice>(air, mac, type);
  } else {
    if (gateway) throw std::invalid_argument("there is a gateway already");
    auto device = std::make_unique<GatewayDevice>(air, mac);
    gateway = device.get();
    devices_[bytes] = std::move(device);
  }
}

std::string Track::operate(const std::string& command, Device& device, std::istream& words) {
  if (command == "show") return device.describe();
  if (command == "channel") return enterChannel(asNode(device), words);
  if (command == "stock") return takeStockSettings(asNode(device), words);
  if (command == "strobe") {
    NodeDevice& node = asNode(device);
    IndicatorOverlay& indicator = node.core().lightControl().indicator();
    return json::number(indicator.nextFrame(node.lights.clockMs, uint16_t(nextNumber(words))));
  }
  if (command == "flash") {
    std::vector<uint8_t>& value = device.flash[nextWord(words)];
    if (!atEnd(words)) value = fromHex(nextWord(words));
    return json::hex(value.data(), value.size());
  }
  if (command == "on") {
    device.switchOn(atEnd(words) ? 0 : uint32_t(nextNumber(words)));
  } else if (command == "off") {
    device.switchOff();
  } else if (command == "brownout") {
    device.radio.switchOff();
  } else if (command == "forget") {
    asNode(device).core().forgetMaster();
  } else if (command == "set") {
    const std::string name = nextWord(words);
    set(device, name, nextNumber(words));
  } else {
    throw std::invalid_argument("unknown command");
  }
  return "null";
}

void Track::serviceAll() {
  for (auto& entry : devices_) entry.second->service();
}
