#include "paper_screen.h"

#ifdef RACELINK_PAPER_PINS

#include <GxEPD2_BW.h>
#include <SPI.h>
#include <racelink/background_screen.h>

namespace {

enum PinIndex { kSck, kMosi, kCs, kDc, kReset, kBusy };

#if RACELINK_TYPE == 50

constexpr int8_t kPowerOff = -1;
using Panel = GxEPD2_370_GDEY037T03;

Panel panelOn(SPIClass& spi, const int8_t* pins) {
  Panel panel(pins[kCs], pins[kDc], pins[kReset], pins[kBusy]);
  panel.selectSPI(spi, SPISettings(4000000, MSBFIRST, SPI_MODE0));
  return panel;
}

#else

constexpr int8_t kPowerOff = 45;
using Panel = GxEPD2_213_E0213A367;

Panel panelOn(SPIClass& spi, const int8_t* pins) {
  return Panel(pins[kCs], pins[kDc], pins[kReset], pins[kBusy], spi);
}

#endif

class PaperScreen : public racelink::PaperDisplay,
                    public racelink::BackgroundScreen<racelink::Page> {
 public:
  // The radio has the default bus to itself.
  explicit PaperScreen(const int8_t* pins)
      : sck_(pins[kSck]), mosi_(pins[kMosi]), spi_(HSPI), paper_(panelOn(spi_, pins)) {
    paper_.setRotation(kLandscape);
  }

  int16_t width() const override { return paper_.width(); }
  int16_t height() const override { return paper_.height(); }
  void draw(const racelink::Page& page) override { post(page); }

 private:
  enum : uint8_t { kLandscape = 1 };

  void prepare() override {
    if (kPowerOff >= 0) {
      pinMode(kPowerOff, OUTPUT);
      digitalWrite(kPowerOff, LOW);
      delay(100);
    }
    spi_.begin(sck_, -1, mosi_);
    paper_.init();
    paper_.setTextWrap(false);
  }

  void paint(const racelink::Page& page) override {
    paper_.setFullWindow();
    paper_.fillScreen(GxEPD_WHITE);
    for (uint8_t i = 0; i < page.rowCount; i++) {
      const racelink::PageRow& row = page.rows[i];
      if (i > 0) paper_.drawFastHLine(0, row.top, width(), GxEPD_BLACK);
      paper_.fillRect(0, row.top + 1, row.boxWidth, row.height - 2, GxEPD_BLACK);
      print(row.pilot.channel, row.channel, GxEPD_WHITE);
      print(row.pilot.name, row.name, GxEPD_BLACK);
    }
    // No power-off follows: Meshtastic's fork returns while the refresh is still running.
    paper_.display(false);
  }

  void print(const char* text, const racelink::TextPlace& place, uint16_t color) {
    paper_.setCursor(place.left, place.top);
    paper_.setTextSize(place.scale);
    paper_.setTextColor(color);
    paper_.print(text);
  }

  int8_t sck_;
  int8_t mosi_;
  SPIClass spi_;
  GxEPD2_BW<Panel, Panel::HEIGHT> paper_;
};

}  // namespace

racelink::PaperDisplay* startPaperScreen(const int8_t* pins,
                                         bool (*claimPin)(int8_t pin, bool output)) {
  for (int i = kSck; i <= kBusy; i++) {
    if (!claimPin(pins[i], i != kBusy)) return nullptr;
  }
  if (kPowerOff >= 0 && !claimPin(kPowerOff, true)) return nullptr;
  static PaperScreen screen(pins);
  screen.start();
  return &screen;
}

#else

racelink::PaperDisplay* startPaperScreen(const int8_t*, bool (*)(int8_t, bool)) { return nullptr; }

#endif
