// Stands where a node's settings page and cfg.json do. Each gives its result as JSON.
#pragma once

#include <istream>

#include "node_device.h"

std::string enterChannel(NodeDevice& node, std::istream& words);
// A name that starts with # is the address of a headless master's member.
std::string takeStockSettings(NodeDevice& node, std::istream& words);
