#include "owner_commands.h"

#include <racelink/stock_settings.h>

#include <stdexcept>

#include "json.h"

std::string enterChannel(NodeDevice& node, std::istream& words) {
  std::string text;
  std::getline(words, text);
  const char* refusal = node.core().setChannel(text.c_str());
  return refusal ? json::text(refusal) : "null";
}

std::string takeStockSettings(NodeDevice& node, std::istream& words) {
  racelink::NodePins pins = {};
  racelink::StockSettings stock(pins);
  std::string parent, name;
  for (int32_t value = 0; std::getline(words >> std::ws, parent, '/');) {
    if (!(std::getline(words, name, '=') >> value)) throw std::invalid_argument("expected NAME=N");
    if (name[0] == '#') {
      stock.takeMember(parent.c_str(), name.c_str() + 1, value);
    } else {
      stock.take(parent.c_str(), name.c_str(), value);
    }
  }
  json::List radio, paper;
  for (int8_t pin : pins.radio) radio.add(json::number(pin));
  for (int8_t pin : pins.paper) paper.add(json::number(pin));
  return json::object({{"stored", json::boolean(stock.store(node))},
                       {"radio", radio.done()},
                       {"paper", paper.done()}});
}
