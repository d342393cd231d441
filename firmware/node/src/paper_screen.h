#pragma once

#include <racelink/start_block.h>

// Starts the e-paper of a start block. Null on other boards, or if its pins are taken.
// `pins` are SCK, MOSI, CS, DC, RST and BUSY.
racelink::PaperDisplay* startPaperScreen(const int8_t* pins,
                                         bool (*claimPin)(int8_t pin, bool output));
