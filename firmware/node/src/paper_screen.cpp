#include "paper_screen.h"

#if RACELINK_TYPE == 50 || RACELINK_TYPE == 51

#include <GxEPD2_BW.h>
#include <SPI.h>
#include <racelink/background_screen.h>

namespace {

#if RACELINK_TYPE == 50

enum : int8_t {
  kMosi = 12,
  kSck = 13,
  kCs = 14,
  kDc = 15,
  kReset = 16,
  kBusy = 17,
  kPowerOff = -1
};
using Panel = GxEPD2_370_GDEY037T03;

Panel panelOn(SPIClass& spi) {
  Panel panel(kCs, kDc, kReset, kBusy);
  panel.selectSPI(spi, SPISettings(4000000, MSBFIRST, SPI_MODE0));
  return panel;
}

#else

enum : int8_t { kMosi = 2, kSck = 3, kCs = 4, kDc = 5, kReset = 6, kBusy = 7, kPowerOff = 45 };
using Panel = GxEPD2_213_E0213A367;

Panel panelOn(SPIClass& spi) { return Panel(kCs, kDc, kReset, kBusy, spi); }

#endif

class PaperScreen : public racelink::PaperDisplay,
                    public racelink::BackgroundScreen<racelink::Page> {
 public:
  // The radio has the default bus to itself.
  PaperScreen() : spi_(HSPI), paper_(panelOn(spi_)) { paper_.setRotation(kLandscape); }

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
    spi_.begin(kSck, -1, kMosi);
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

  SPIClass spi_;
  GxEPD2_BW<Panel, Panel::HEIGHT> paper_;
};

}  // namespace

racelink::PaperDisplay* startPaperScreen(bool (*claimPin)(int8_t pin, bool output)) {
  const int8_t pins[] = {kMosi, kSck, kCs, kDc, kReset, kBusy, kPowerOff};
  for (int8_t pin : pins) {
    if (pin >= 0 && !claimPin(pin, pin != kBusy)) return nullptr;
  }
  static PaperScreen screen;
  screen.start();
  return &screen;
}

#else

racelink::PaperDisplay* startPaperScreen(bool (*)(int8_t, bool)) { return nullptr; }

#endif
