#include <racelink/lora_radio.h>
#include <racelink/nvs_storage.h>

#include "paper_screen.h"
#include "wled_board.h"
#include "wled_lights.h"
// After WLED's own copy of ArduinoJson.
#include "usermod_settings.h"

namespace {

enum RadioPinIndex { kSck, kMiso, kMosi, kNss, kDio1, kBusy, kReset };
const char* const kPinNames[] = {"SCK", "MISO", "MOSI", "NSS", "DIO1", "BUSY", "RST", "Battery"};
const char* const kPaperPinNames[] = {"SCK", "MOSI", "CS", "DC", "RST", "BUSY"};

bool claimPin(int8_t pin, bool output) {
  return pin >= 0 && PinManager::allocatePin(pin, output, PinOwner::UM_Unspecified);
}

template <size_t Count>
void labelPins(Print& script, const char* list, const char* const (&names)[Count]) {
  for (unsigned i = 0; i < Count; i++) {
    script.printf("addInfo('%s:%s[]',%u,'(needs a restart)','%s');", kSection, list, i, names[i]);
  }
}

class RaceLinkUsermod : public Usermod {
 public:
  void setup() override {
    // Its own access point never counts as the same subnet, and that is where updates come from.
    otaSameSubnet = false;
    // The node opens it by itself while its radio is down.
    apBehavior = AP_BEHAVIOR_BUTTON_ONLY;
    static racelink::LoraRadio<RACELINK_RADIO> radio(claimRadioPins());
    if (claimPin(settings_.batteryPin, false)) board_.batteryPin = settings_.batteryPin;
    static racelink::Node node(
        racelink::NodePorts{board_, storage_, radio, lights_, board_,
                            startPaperScreen(settings_.pins.paper, claimPin)});
    if (settings_.fresh) {
      lights_.setOption(racelink::ConfigOption::kFrameRate, racelink::kDefaultFrameRate);
      // As on stock, which leaves each output its own limit.
      lights_.setOption(racelink::ConfigOption::kCurrentLimit, 0);
    }
    node.begin(turnOnAtBoot && bootPreset == 0);
    node_ = &node;
  }

  void loop() override {
    if (!node_) return;
    board_.batteryFactor = settings_.batteryFactor;
    node_->service();
    carryOutOrders();
    lights_.lendBrightness(node_->lightControl().indicator());
  }

  void handleOverlayDraw() override {
    if (node_) lights_.drawOverlay(node_->lightControl().indicator());
  }

  bool handleButton(uint8_t button) override { return button == 0; }

  void addToJsonInfo(JsonObject& info) override {
    info.createNestedObject("racelink")["build"] = WledBoard::buildText();
    JsonObject rows = info["u"];
    if (rows.isNull()) rows = info.createNestedObject("u");
    rows.createNestedArray("RaceLink build").add(WledBoard::buildText());
    if (!node_) return;
    rows.createNestedArray("RaceLink radio").add(describeRadio());
    rows.createNestedArray("RaceLink channel").add(describeChannel());
  }

  void addToConfig(JsonObject& usermods) override { settings_.write(usermods, doReboot); }

  void appendConfigData(Print& script) override {
    labelPins(script, "pin", kPinNames);
    if (kHasPaper) labelPins(script, "paper-pin", kPaperPinNames);
    if (!node_) return;
    script.printf(
        "addInfo('%s:new-channel',1,'<br>MHz, then if needed kHz and SF: 904.3 500 9<br>Now %s');",
        kSection, describeChannel().c_str());
  }

  // Runs before setup(), and on the web server's task whenever the settings are saved.
  bool readFromConfig(JsonObject& usermods) override {
    return settings_.read(usermods, node_ ? nullptr : &storage_);
  }

 private:
  racelink::RadioPins claimRadioPins() {
    const int8_t* pins = settings_.pins.radio;
    for (int i = kSck; i <= kReset; i++) {
      hasRadioPins_ = claimPin(pins[i], i != kMiso && i != kDio1 && i != kBusy);
      if (!hasRadioPins_) return {-1, -1, -1, -1, -1, -1, -1};
    }
    return {pins[kSck],  pins[kMiso], pins[kMosi], pins[kNss],
            pins[kDio1], pins[kBusy], pins[kReset]};
  }

  void carryOutOrders() {
    if (settings_.forgetWanted) {
      settings_.forgetWanted = false;
      node_->forgetMaster();
    }
    if (settings_.resignWanted) {
      settings_.resignWanted = false;
      node_->headless().resign();
    }
    if (settings_.channelWanted) {
      channelRefusal_ = node_->setChannel(settings_.channel);
      settings_.channelWanted = false;
    }
  }

  String describeRadio() const {
    if (!hasRadioPins_) return "off: a radio pin is unset or taken";
    if (!node_->tuner().up()) return "does not start";
    if (node_->headless().leading()) {
      return "headless master of " + String(node_->headless().memberCount());
    }
    if (!node_->tuner().chosen()) return "only listening: no channel is set";
    if (node_->master() == racelink::kNoMaster) return "unpaired";
    return "group " + String(node_->group());
  }

  String describeChannel() const {
    const racelink::RfConfig& rf = node_->tuner().active();
    String text = String(rf.freqHz / 1e6, 3) + " MHz, " + String(rf.bwKhzX10 / 10.0, 1) +
                  " kHz, SF" + String(rf.sf);
    const char* refusal = channelRefusal_;
    if (refusal) text += String(". The new channel was refused: ") + refusal;
    return text;
  }

  UsermodSettings settings_;
  bool hasRadioPins_ = false;
  const char* volatile channelRefusal_ = nullptr;
  WledBoard board_;
  WledLights lights_;
  racelink::NvsStorage storage_;
  racelink::Node* node_ = nullptr;
};

}  // namespace

static RaceLinkUsermod raceLinkUsermod;
REGISTER_USERMOD(raceLinkUsermod);
