#pragma once

#include <Arduino.h>

namespace racelink {

// Paints on a task of its own, because a display keeps its caller for longer than the radio can
// wait. Content that was never painted is replaced by newer content.
template <typename Content>
class BackgroundScreen {
 public:
  // Without memory for the task the screen stays blank, and the rest works on.
  void start() {
    latest_ = xQueueCreate(1, sizeof(Content));
    if (latest_) xTaskCreatePinnedToCore(run, "screen", kStackBytes, this, 1, nullptr, 0);
  }

  void post(const Content& content) {
    if (latest_) xQueueOverwrite(latest_, &content);
  }

 protected:
  ~BackgroundScreen() = default;

 private:
  static constexpr uint32_t kStackBytes = 6144;

  virtual void prepare() = 0;
  virtual void paint(const Content& content) = 0;

  static void run(void* argument) {
    BackgroundScreen* screen = static_cast<BackgroundScreen*>(argument);
    screen->prepare();
    for (Content content;;) {
      if (xQueueReceive(screen->latest_, &content, portMAX_DELAY) == pdTRUE) screen->paint(content);
    }
  }

  QueueHandle_t latest_ = nullptr;
};

}  // namespace racelink
