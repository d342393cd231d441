#pragma once

#include "rf_config.h"

namespace racelink {

// Reads "MHz kHz SF CR sync dBm preamble", such as "904.3" or "904.3 500 9". What is left off the
// end takes the factory value. Gives null, or else what is wrong and how to put it right.
const char* readChannel(const char* text, RadioChip chip, RfConfig& rf);

}  // namespace racelink
