// Turns an analyser's spectrum into bands, a level and beats.
const BANDS = 32;
const LOWEST_HZ = 40;
const HIGHEST_HZ = 16_000;
const BASS_HZ = 180;
/** The loudest of late is full scale, and this far below it is dark. */
const BAND_RANGE_DB = 45;
const LEVEL_RANGE_DB = 30;
/** The scale follows quiet music down this fast, but not down to a room's hum. */
const RECOVERY_DB_A_SECOND = 2;
const QUIETEST_PEAK_DB = -55;
const BEAT_OVER_AVERAGE = 1.8;
const AVERAGE_MS = 700;
const SHORTEST_BEAT_MS = 200;

const decibels = (power) => 10 * Math.log10(power);

/** Gives the share of `rangeDb` that each power reaches, below the recent peak. */
function selfScaling(rangeDb) {
  let peak = QUIETEST_PEAK_DB;
  return (powers, elapsedMs) => {
    const fallen = peak - RECOVERY_DB_A_SECOND * elapsedMs / 1000;
    peak = Math.max(fallen, QUIETEST_PEAK_DB, decibels(Math.max(...powers)));
    return powers.map((power) =>
      Math.round(100 * Math.max(0, 1 + (decibels(power) - peak) / rangeDb)) / 100
    );
  };
}

/** The result is called for each frame, with the spectrum in decibels and the time in ms. */
export function soundAnalysis(sampleRate) {
  const [scaleBands, scaleLevel] = [BAND_RANGE_DB, LEVEL_RANGE_DB].map(selfScaling);
  const edgeHz = (band) => LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ) ** (band / BANDS);
  let [before, beatAt, averageBass, wasLoud] = [undefined, -Infinity, 0, false];
  return (spectrum, now) => {
    const elapsedMs = now - (before ?? now);
    before = now;
    const binOf = (hz) => Math.round(hz * 2 * spectrum.length / sampleRate);
    const power = (fromHz, toHz) =>
      spectrum.slice(binOf(fromHz), Math.max(binOf(toHz), binOf(fromHz) + 1))
        .reduce((sum, db) => sum + 10 ** (db / 10), 0);
    const bands = Array.from({ length: BANDS }, (_, at) => power(edgeHz(at), edgeHz(at + 1)));
    const bass = power(LOWEST_HZ, BASS_HZ);
    const whole = power(LOWEST_HZ, HIGHEST_HZ);
    const isLoud = bass > averageBass * BEAT_OVER_AVERAGE && decibels(bass) > QUIETEST_PEAK_DB;
    const beat = isLoud && !wasLoud && now - beatAt >= SHORTEST_BEAT_MS;
    wasLoud = isLoud;
    if (beat) beatAt = now;
    averageBass += (bass - averageBass) * (1 - Math.exp(-elapsedMs / AVERAGE_MS));
    return { bands: scaleBands(bands, elapsedMs), level: scaleLevel([whole], elapsedMs)[0], beat };
  };
}
