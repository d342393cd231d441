#include "start_block.h"

namespace racelink {
namespace {

constexpr uint8_t kPayloadVersion = 1;
constexpr uint32_t kSettleMs = 1500;
constexpr uint32_t kOverdueMs = 4000;
constexpr uint32_t kRestMs = 10000;

constexpr int kGlyphWidth = 6;
constexpr int kGlyphHeight = 8;
constexpr int kMargin = 2;
// The channel never takes more than this part of the width.
constexpr int kChannelShare = 5;

char printable(uint8_t value) {
  if (value >= 'a' && value <= 'z') return char(value - 'a' + 'A');
  return value >= ' ' && value <= '~' ? char(value) : ' ';
}

int lengthOf(const char* text) {
  int length = 0;
  while (text[length] != 0) length++;
  return length;
}

bool isSameText(const char* a, const char* b) {
  for (; *a == *b; a++, b++) {
    if (*a == 0) return true;
  }
  return false;
}

// The largest text of that length that fits `width` and the row, centred vertically.
TextPlace fit(const PageRow& row, int left, int width, int length) {
  const int byHeight = (row.height - 2 * kMargin) / kGlyphHeight;
  const int byWidth = length > 0 ? width / (length * kGlyphWidth) : 1;
  const int scale = clamped(byWidth, 1, byHeight > 1 ? byHeight : 1);
  const int top = row.top + (row.height - scale * kGlyphHeight) / 2;
  return TextPlace{int16_t(left), int16_t(top), uint8_t(scale)};
}

}  // namespace

void StartBlock::setSlots(uint8_t first, uint8_t count, uint32_t now) {
  const uint8_t shown = uint8_t(clamped<int>(count, 1, kStartBlockSlots + 1 - first));
  if (first == first_ && shown == count_) return;
  first_ = first;
  count_ = shown;
  changed(now);
}

void StartBlock::receive(Reader message, uint32_t now) {
  if (message.u8() != kPayloadVersion) return;
  const uint8_t slot = message.u8();
  Pilot pilot;
  pilot.channel[0] = printable(message.u8());
  pilot.channel[1] = printable(message.u8());
  const size_t length = message.u8();
  if (slot < 1 || slot > kStartBlockSlots || length > message.remaining()) return;
  for (size_t i = 0; i < length && i < kShownNameLength; i++)
    pilot.name[i] = printable(message.u8());

  Pilot& kept = pilots_[slot - 1];
  if (isSameText(kept.channel, pilot.channel) && isSameText(kept.name, pilot.name)) return;
  kept = pilot;
  if (slot >= first_ && slot < first_ + count_) changed(now);
}

void StartBlock::service(uint32_t now) {
  if (resting_.pending(now) || !(settled_.due(now) || overdue_.due(now))) return;
  settled_.stop();
  overdue_.stop();
  resting_.start(now, kRestMs);
  if (display_) display_->draw(layOut());
}

void StartBlock::changed(uint32_t now) {
  settled_.start(now, kSettleMs);
  if (!overdue_.running()) overdue_.start(now, kOverdueMs);
}

Page StartBlock::layOut() const {
  Page page;
  page.rowCount = count_;
  const int width = display_->width();
  for (int i = 0; i < count_; i++) {
    PageRow& row = page.rows[i];
    row.pilot = pilots_[first_ - 1 + i];
    row.height = int16_t(display_->height() / count_);
    row.top = int16_t(i * row.height);
    row.channel = fit(row, kMargin, width / kChannelShare, 2);
    row.boxWidth = int16_t(2 * kGlyphWidth * row.channel.scale + 2 * kMargin);
    const int nameLeft = row.boxWidth + 2 * kMargin;
    row.name = fit(row, nameLeft, width - nameLeft, lengthOf(row.pilot.name));
  }
  return page;
}

}  // namespace racelink
