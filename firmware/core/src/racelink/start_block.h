#pragma once

#include "bytes.h"
#include "constants.h"
#include "timer.h"

namespace racelink {

constexpr size_t kShownNameLength = 20;

struct Pilot {
  char channel[3] = {'-', '-', 0};
  char name[kShownNameLength + 1] = {};
};

// Text in the 6 by 8 pixel font of Adafruit GFX, by its top left corner and magnification.
struct TextPlace {
  int16_t left;
  int16_t top;
  uint8_t scale;
};

// The channel in white on a black box, then the name.
struct PageRow {
  Pilot pilot;
  int16_t top = 0;
  int16_t height = 0;
  int16_t boxWidth = 0;
  TextPlace channel = {0, 0, 0};
  TextPlace name = {0, 0, 0};
};

struct Page {
  PageRow rows[kStartBlockSlots];
  uint8_t rowCount = 0;
};

class PaperDisplay {
 public:
  virtual int16_t width() const = 0;
  virtual int16_t height() const = 0;
  // Must return at once; the refresh takes seconds.
  virtual void draw(const Page& page) = 0;

 protected:
  ~PaperDisplay() = default;
};

// Holds the heat's pilots, lays out those of this block, and spares the e-paper needless redraws.
class StartBlock {
 public:
  // Does nothing without a display.
  explicit StartBlock(PaperDisplay* display) : display_(display) {}

  void setSlots(uint8_t first, uint8_t count, uint32_t now);
  // Ignores a message that is not a start-block row.
  void receive(Reader message, uint32_t now);
  void service(uint32_t now);

 private:
  void changed(uint32_t now);
  Page layOut() const;

  PaperDisplay* display_;
  Pilot pilots_[kStartBlockSlots];
  uint8_t first_ = 0;
  uint8_t count_ = 0;
  Timer settled_;
  Timer overdue_;
  Timer resting_;
};

}  // namespace racelink
