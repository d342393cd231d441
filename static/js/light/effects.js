// What a gate's LEDs show at an instant. Periods and shapes are those of WLED 16 at its default
// 42 frames a second. An effect takes a look and the time in ms, and gives each LED's colour.
export const LEDS = 36;
const FRAME_MS = 23;
const BLACK = [0, 0, 0];
const { abs, floor, imul, max, min, round, sin, PI } = Math;

const mod = (value, range) => (value % range + range) % range;
const mix = (from, to, share) => from.map((part, index) => part + (to[index] - part) * share);
const isLit = (colour) => colour.some(Boolean);
/** How far a cycle is that advances by `rate` 65536ths each ms. */
const turn = (ms, rate) => ms * rate % 65536 / 65536;
const triangle = (share) => 1 - abs(1 - 2 * share);
/** A sine from byte to byte. Some effects amplify its error, so it is Bhaskara's, as in WLED. */
const waveByte = (byte) => {
  const share = triangle((byte & 255) / 255), arch = share * (1 - share);
  return min(floor(128.496 + (byte & 128 ? -512 : 512) * arch / (1.25 - arch)), 255);
};
const wave = (byte) => waveByte(byte) / 255;
const scramble = (seed) => {
  const hash = imul(seed ^ seed >>> 15, 0x92c3412b);
  return hash ^ hash >>> 13;
};
const blend = (stops, at) => mix(stops[floor(at)], stops[floor(at + 1) % stops.length], at % 1);
const HUES = [[3, 0, 0], [2, 1, 0], [2, 2, 0], [0, 3, 0], [0, 2, 1], [0, 0, 3], [1, 0, 2], [
  2,
  0,
  1,
]]
  .map((thirds) => thirds.map((part) => part * 85));

/** Reads what the host's `ringOf` wrote. */
export function readLook(code) {
  const fields = code.split(",");
  const [mode, speed, size, custom, checks, hasPalette, level, , lagMs = 0] = fields.map(Number);
  const all = fields[7].match(/.{6}/g)
    .map((hex) => hex.match(/../g).map((part) => parseInt(part, 16)));
  const stops = all.slice(3);
  const round = (byte) => blend(stops, (byte & 255) / 16);
  const straight = (byte) => round(byte * 15 >> 4);
  return {
    ...{ mode, speed, size, custom, checks, hasPalette, level, lagMs, stops, round, straight },
    slow: 255 - speed,
    colours: all,
    /** A palette takes the place of one of the colours, spread once along the strip. */
    paint: (led, slot = 0) => hasPalette ? straight(floor(led * 255 / LEDS)) : all[slot],
    hue: (byte) => hasPalette ? round(byte) : blend(HUES, (byte & 255) / 32),
  };
}

/** For effects that only say how much of the main colour covers the background. */
const covering = (effect) => (look, ms) => {
  const share = effect(look, ms);
  return (led) => mix(look.colours[1], look.paint(led), share(led));
};
const crossing = ({ slow }, ms) => ms / (750 + slow * 150) % 1;

const blink = (hasDuty) =>
  covering(({ slow, size }, ms) => () =>
    ms % (slow * 20 + 2 * FRAME_MS) <= FRAME_MS + hasDuty * (slow * 20 * size >> 8)
  );

const wipe = (turnsBack) =>
  covering((look, ms) => (led) => {
    const head = crossing(look, ms) * 2 * LEDS;
    const isBack = head >= LEDS;
    const past = head % LEDS - (isBack && turnsBack ? LEDS - 1 - led : led);
    return abs(isBack - (past >= 1 ? 1 : min(max(past, 0) * 257 / (look.size + 1), 1)));
  });

const scan = (isDual) => (look, ms) => (led) => {
  const width = 1 + (look.size * LEDS >> 9), room = LEDS - width;
  const start = abs(floor(crossing(look, ms) * 2 * room) - room);
  const isHit = (at) => at >= start && at < start + width;
  if (isHit(led)) return look.paint(led);
  if (isDual && isHit(LEDS - 1 - led)) return look.paint(led, isLit(look.colours[2]) ? 2 : 0);
  return look.checks & 2 ? BLACK : look.colours[1];
};

const wavePhase = ({ size, speed }, ms, led) => led * (size >> 2) - (ms * speed >>> 9);

const gradient = (isOneSided) => (look, ms) => (led) => {
  const behind = mod(floor(turn(ms, 1 + (look.speed >> 2)) * LEDS) - led, LEDS);
  const distance = isOneSided ? behind : min(behind, LEDS - behind), reach = look.size >> 1;
  return mix(look.colours[0], look.paint(led, 1), distance < reach ? distance / reach : 1);
};

const spots = (cutOff) => (look, ms) => (led) => {
  const count = 1 + (look.size * (LEDS >> 2) >> 8), width = floor(LEDS / count);
  const at = led - (LEDS - count * width >> 1), least = cutOff(look, ms);
  const height = at < 0 || at >= count * width ? 0 : triangle(at % width / width);
  if (height <= least) return look.checks & 2 ? BLACK : look.colours[1];
  return mix(look.colours[1], look.paint(led), (height - least) / (1 - least));
};

const nextSeed = (seed) => seed * 2053 + 1384 & 65535;
const mean = ([red, green, blue]) => (red + green + blue) / 3;

/** Each LED has a clock of its own, and draws lots at each turn for whether and how it lights. */
const twinkle = (envelope) => ({ speed, slow, size, checks, stops, colours }, ms) => {
  const tickMs = speed > 100 ? 3 + (slow >> 3) : 22 + (100 - speed >> 1);
  const glare = mean(colours[1]);
  const ground = mix(BLACK, colours[1], glare >= 65 ? 0.28 : glare >= 17 ? 0.53 : 0.61);
  let seed = 11337;
  return () => {
    const head = nextSeed(seed);
    seed = nextSeed(head);
    const ticks = floor(((ms * (8 + ((seed >> 4) + seed & 15)) >>> 3) + head) / tickMs);
    const salt = seed >> 8, age = ticks & 255, cycle = (ticks >> 8) + salt;
    const drawn = nextSeed(cycle + waveByte(cycle)), lot = drawn + (drawn >> 8) & 255;
    const level = (lot >> 1 & 7) > size >> 5 ? 0 : envelope(age, checks) / 255;
    const cooling = checks & 1 ? 0 : max(age - 128, 0) >> 4;
    const spark = stops[(lot - salt & 255) >> 4]
      .map((part, index) => max(part * level ** (1 / 2.2) - index * cooling, 0));
    const lead = isLit(ground) ? (mean(spark) - mean(ground)) / 32 : 1;
    return mix(ground, spark, min(max(lead, 0), 1));
  };
};

/** Gradient noise, from about -0.6 to 0.6. */
function noise(x, y) {
  const corner = (column, row) => {
    const hash = scramble(imul(column, 0x27d4eb2d) ^ imul(row, 0xb5297a4d));
    return [(((hash & 3) - 2) * (x - column) + ((hash >> 1 & 3) - 2) * (y - row)) / 4];
  };
  const ease = (at) => (at % 1) ** 2 * (3 - at % 1 * 2);
  const edge = (row) => mix(corner(floor(x), row), corner(floor(x) + 1, row), ease(x));
  return mix(edge(floor(y)), edge(floor(y) + 1), ease(y))[0];
}

/** By WLED's effect id. */
export const EFFECTS = {
  0: ({ colours }) => () => colours[0],
  1: blink(1),
  // Breathe
  2: covering(({ speed }, ms) => () => {
    const breath = turn(ms, 10 + (speed >> 3)) * 1.25;
    return (30 + (breath < 1 ? 225 * Math.SQRT2 * sin(triangle(breath) * PI / 4) : 0)) / 255;
  }),
  3: wipe(false),
  6: wipe(true),
  // Colorloop
  8: ({ speed, size, hue }, ms) => () =>
    mix(hue(turn(ms, 2 + (speed >> 2)) * 256), [255, 255, 255], max(128 - size, 0) / 255),
  // Rainbow
  9: ({ speed, size, hue }, ms) => (led) =>
    hue(floor(led * (16 << size / 29) / LEDS) + turn(ms, 2 + (speed >> 2)) * 256),
  10: scan(false),
  11: scan(true),
  // Fade
  12: covering(({ speed }, ms) => () => triangle(turn(ms, 10 + (speed >> 3)))),
  // Running
  15: covering((look, ms) => (led) => wave(wavePhase(look, ms, led))),
  // Saw
  16: covering((look, ms) => (led) => {
    const at = wavePhase(look, ms, led) & 255;
    return wave(at < 16 ? 63 - at * 8 : 191 - floor((at - 16) * 128 / 239));
  }),
  // Sparkle Dark. Each gate draws its own lots, so only the rate is true.
  21: covering(({ slow, size }, ms) => (led) => {
    const pauseFrames = 1 + floor(slow / FRAME_MS), frame = floor(ms / FRAME_MS);
    const lot = scramble(imul(frame, 0x27d4eb2d)) >>> 0;
    return frame % pauseFrames > 0 || lot % (LEDS * max(255 - size >> 4, 1)) !== led;
  }),
  23: blink(0),
  // Chase
  28: ({ speed, size, colours: [main, , third], paint }, ms) => (led) => {
    const ahead = mod(led - floor(turn(ms, 1 + (speed >> 2)) * LEDS), LEDS);
    const band = floor(ahead / (1 + (size * LEDS >> 10)));
    return [isLit(third) ? third : main, main][band] ?? paint(led, 1);
  },
  // Traffic Light: red, red and amber, green, amber. The US style has no second step.
  35: ({ slow, size, paint }, ms) => (led) => {
    const long = 151 + slow * 100, short = 151 + slow * 20;
    const green = long + (size > 140 ? 0 : short), at = ms % (green + long + short);
    const isOn = [at < green, at >= long && (at < green || at >= green + long)][led % 3] ??
      (at >= green && at < green + long);
    const amber = at < green ? [238, 204, 0] : [247, 230, 0];
    return isOn ? [[255, 0, 0], amber, [0, 255, 0]][led % 3] : paint(led, 1);
  },
  // Chase 2
  37: covering(({ slow, size }, ms) => (led) => {
    const width = 1 + (size >> 4);
    return mod(led - floor(ms / (50 + slow)), 2 * width) < width;
  }),
  46: gradient(false),
  47: gradient(true),
  // Two Dots
  50: ({ speed, size, checks, colours: [first, second, ground] }, ms) => (led) => {
    const shortest = 1 + floor(FRAME_MS * 8 / LEDS);
    const at = led - floor(ms / (shortest * 16 - floor(shortest * 15 * speed / 255)));
    if (mod(at, LEDS / 2) >= max(LEDS * (size + 1) >> 9, 1)) return checks & 2 ? BLACK : ground;
    return mod(at, LEDS) < LEDS / 2 || `${second}` === `${ground}` ? first : second;
  },
  // Running Dual
  52: (look, ms) => (led) => {
    const pulse = (at, slot) => {
      const phase = wavePhase(look, ms, at);
      return mix(look.colours[1], look.paint(led, slot), phase & 256 ? 0 : wave(phase + 192));
    };
    return mix(pulse(led, 0), pulse(LEDS - 1 - led, 2), 0.5);
  },
  // Chase 3
  54: ({ slow, size, colours, paint }, ms) => (led) => {
    const at = LEDS - 1 - led, band = (floor(ms / (50 + 2 * slow)) + at) / (1 + (size >> 4));
    return [colours[2], colours[0]][floor(band) % 3] ?? paint(at, 1);
  },
  // Tri Wipe
  55: ({ slow, colours, paint }, ms) => (led) => {
    const head = floor(ms / (1000 + slow * 200) % 1 * 3 * LEDS);
    return colours.slice(0, 2)[(floor(head / LEDS) + (led <= head % LEDS)) % 3] ?? paint(led, 2);
  },
  // Tri Fade
  56: ({ speed, colours, paint }, ms) => (led) =>
    blend([colours[0], colours[1], paint(led, 2)], turn(ms, 1 + (speed >> 3)) * 3),
  // Palette: the strip is one row of a picture that can be turned.
  65: ({ speed, size, custom, checks, hue }, ms) => (led) => {
    const angle = 2 * PI * (checks & 2 ? turn(ms, 1 + (custom >> 4)) : (custom + 128) / 512);
    const along = sin(angle), across = sin(angle + PI / 2) / (checks & 4 ? 1 : LEDS - 1);
    const place = (along * (led / (LEDS - 1) - 0.5) - across / 2) / (abs(along) + abs(across));
    const zoom = size > 128 ? (size - 112) / 16 : size / 128;
    const shift = checks & 1 ? floor(turn(ms, 1 + (speed >> 3)) * 256) : speed;
    return hue(floor(floor((place + 0.5) * 255) * zoom) - shift);
  },
  // Noise 4
  73: ({ speed, hasPalette, colours, straight }, ms) => (led) => {
    const level = 32725 + 98368 * noise(led / 16, (ms * speed >>> 7) / 65536);
    return hasPalette ? straight(level & 65535) : colours[0];
  },
  80: twinkle((age) => age < 86 ? age * 3 : 255 - floor((age - 86) * 1.5)),
  81: twinkle((age, checks) => checks & 2 ? age : 255 - age),
  // Solid Pattern, and Solid Pattern Tri
  83: covering(({ speed, size }) => (led) => led % (speed + size + 2) <= speed),
  84: ({ size, colours }) => (led) => colours[floor(led / (1 + (size >> 5))) % 3],
  85: spots(({ slow }) => slow / 256),
  86: spots(({ speed }, ms) => 0.75 * triangle(turn(ms, 8 + (speed >> 2)))),
  // Percent, once it has settled. Above 100 it empties from the start.
  98: ({ size, checks, hasPalette, colours, paint, straight }) => (led) => {
    const full = max(100 - abs(100 - size), 0);
    if ((size > 100 ? LEDS - 1 - led : led) >= round(LEDS * full / 100)) return colours[1];
    return checks & 1 && hasPalette ? straight(floor(full * 2.55)) : paint(led);
  },
  // Flow
  110: ({ speed, size, round }, ms) => (led) => {
    const width = floor(LEDS / max((size * floor(LEDS / 6) >> 8) + 1 & ~1, 2));
    const at = led + width + (mod(-LEDS, width) >> 1);
    const step = at / width & 1 ? at % width : width - 1 - at % width;
    return round(floor(step * 255 / width) - (speed && floor(turn(ms, 1 + (speed >> 2)) * 256)));
  },
  // Blends, once it has settled
  115: ({ speed, straight }, ms) => (led) => {
    const rise = floor(255 * triangle(((led + 1) * 16 & 255) / 255) + 0.5);
    const hump = rise < 128 ? rise ** 2 >> 7 : 255 - ((255 - rise) ** 2 >> 7);
    return straight((ms * (1 + (speed >> 3)) >>> 8) + 3 * led + hump & 65535);
  },
  // Flow Stripe
  179: ({ speed, size, round }, ms) => (led) => {
    const middle = floor(LEDS * 10 / 13), ticks = floor(ms / (1 + (size >> 3)));
    const ripple = waveByte((waveByte(abs(led - middle) * 127 / middle) >> 1) + ticks);
    return round(waveByte(ripple + (ticks >> 3)) + floor(ms / (speed + 1)));
  },
};

/** Stands in for every other effect: its palette, slowly turning. */
const approximate = ({ round }, ms) => (led) => round(led * 256 / LEDS + ms / 40);

export function pixelsOf(look, ms) {
  const colourOf = (EFFECTS[look.mode] ?? approximate)(look, ms);
  return Array.from({ length: LEDS }, (_, led) => colourOf(led));
}
