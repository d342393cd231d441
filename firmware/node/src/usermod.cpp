#include <racelink/lora_radio.h>
#include <racelink/nvs_storage.h>

#include "paper_screen.h"
#include "wled_board.h"
#include "wled_lights.h"

namespace {

constexpr char kSection[] = "RaceLinkNode";
constexpr char kStockSection[] = "RaceLink";

// WLED's settings page treats each entry of a list named "pin" as a GPIO.
enum PinIndex { kSck, kMiso, kMosi, kNss, kDio1, kBusy, kReset, kBattery, kPinCount };
const char* const kPinNames[kPinCount] = {"SCK",  "MISO", "MOSI", "NSS",
                                          "DIO1", "BUSY", "RST",  "Battery"};

bool claimPin(int8_t pin, bool output) {
  return pin >= 0 && PinManager::allocatePin(pin, output, PinOwner::UM_Unspecified);
}

class RaceLinkUsermod : public Usermod {
 public:
  void setup() override {
    // Its own access point never counts as the same subnet, and that is where updates come from.
    otaSameSubnet = false;
    if (!claimRadioPins()) return;
    // Only now: a node that cannot use its radio must stay reachable by WiFi.
    apBehavior = AP_BEHAVIOR_BUTTON_ONLY;
    if (claimPin(pins_[kBattery], false)) board_.batteryPin = pins_[kBattery];
    static racelink::LoraRadio<RACELINK_RADIO> radio(
        racelink::RadioPins{pins_[kSck], pins_[kMiso], pins_[kMosi], pins_[kNss], pins_[kDio1],
                            pins_[kBusy], pins_[kReset]});
    static racelink::Node node(
        racelink::NodePorts{board_, storage_, radio, lights_, board_, startPaperScreen(claimPin)});
    if (firstInstall_)
      lights_.setOption(racelink::ConfigOption::kFrameRate, racelink::kDefaultFrameRate);
    node.begin(turnOnAtBoot && bootPreset == 0);
    node_ = &node;
  }

  void loop() override {
    if (!node_) return;
    if (forgetWanted_) node_->forgetMaster();
    forgetWanted_ = false;
    node_->service();
    lights_.lendBrightness(node_->lightControl().indicator());
  }

  void handleOverlayDraw() override {
    if (node_) lights_.drawOverlay(node_->lightControl().indicator());
  }

  bool handleButton(uint8_t button) override { return node_ && button == 0; }

  void addToJsonInfo(JsonObject& info) override {
    info.createNestedObject("racelink")["build"] = WledBoard::buildText();
    JsonObject rows = info["u"];
    if (rows.isNull()) rows = info.createNestedObject("u");
    rows.createNestedArray("RaceLink build").add(WledBoard::buildText());
    rows.createNestedArray("RaceLink radio").add(describeRadio());
  }

  void addToConfig(JsonObject& usermods) override {
    JsonObject section = usermods.createNestedObject(kSection);
    JsonArray pins = section.createNestedArray("pin");
    for (int8_t pin : pins_) pins.add(pin);
    section["battery-factor"] = board_.batteryFactor;
    section["forget-gateway"] = false;
  }

  void appendConfigData(Print& script) override {
    for (int i = 0; i < kPinCount; i++) {
      script.printf("addInfo('%s:pin[]',%d,'(needs a restart)','%s');", kSection, i, kPinNames[i]);
    }
  }

  // Runs before setup(), and on the web server's task whenever the settings are saved.
  bool readFromConfig(JsonObject& usermods) override {
    JsonObject section = usermods[kSection];
    firstInstall_ = section.isNull() && usermods[kStockSection].isNull();
    for (int i = 0; i < kPinCount; i++) pins_[i] = section["pin"][i] | pins_[i];
    board_.batteryFactor = section["battery-factor"] | board_.batteryFactor;
    if (section["forget-gateway"] | false) forgetWanted_ = true;
    return !section.isNull();
  }

 private:
  bool claimRadioPins() {
    for (int i = kSck; i <= kReset; i++) {
      if (!claimPin(pins_[i], i != kMiso && i != kDio1 && i != kBusy)) return false;
    }
    return true;
  }

  String describeRadio() const {
    if (!node_) return "off: a radio pin is unset or taken";
    if (!node_->tuner().up()) return "does not start";
    const String channel = String(node_->tuner().active().freqHz / 1e6, 3) + " MHz, ";
    if (node_->master() == racelink::kNoMaster) return channel + "unpaired";
    return channel + "group " + String(node_->group());
  }

  int8_t pins_[kPinCount] = {RACELINK_RADIO_PINS, RACELINK_BATTERY_PIN};
  bool firstInstall_ = true;
  volatile bool forgetWanted_ = false;
  WledBoard board_;
  WledLights lights_;
  racelink::NvsStorage storage_;
  racelink::Node* node_ = nullptr;
};

}  // namespace

static RaceLinkUsermod raceLinkUsermod;
REGISTER_USERMOD(raceLinkUsermod);
