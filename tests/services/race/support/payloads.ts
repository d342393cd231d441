export const [READY, RACING, DONE, STAGING] = [0, 1, 2, 3];

export function status(code: number, startSeconds = 0, raceSeconds = 0) {
  const limit = { unlimited_time: raceSeconds ? 0 : 1, race_time_sec: raceSeconds };
  return { race_status: code, pi_starts_at_s: startSeconds, ...limit };
}

export function stageReady(stagingSeconds: number, startSeconds: number, tones = 3) {
  return {
    pi_staging_at_s: stagingSeconds,
    pi_starts_at_s: startSeconds,
    staging_tones: tones,
    hide_stage_timer: false,
    unlimited_time: 1,
    race_time_sec: 0,
  };
}

/** Per seat, the lap indexes on display. */
export function laps(seats: number[][], finished: number[] = []) {
  const node_index = seats.map((indexes, seat) => ({
    finished_flag: finished.includes(seat),
    laps: indexes.map((lap_index, lap_number) => ({ lap_index, lap_number, lap_time: 5000 })),
  }));
  return { current: { node_index } };
}

export function leaderboard(order: number[], primary = "by_race_time") {
  const rows = (seats: number[]) => seats.map((node, index) => ({ node, position: index + 1 }));
  const boards = { by_race_time: rows(order.toReversed()), [primary]: rows(order) };
  return { current: { leaderboard: { meta: { primary_leaderboard: primary }, ...boards } } };
}

export function heat(id: number | null, callsigns: (string | null)[]) {
  const nodes = callsigns.map((callsign, seat) => ({
    pilot_id: id && callsign ? seat + 1 : null,
    callsign,
    activeColor: callsign ? 0x0000ff << (8 * (seat % 3)) : 0x222222,
  }));
  return { current_heat: id, heatNodes: { ...nodes } };
}

export const WINNER = { text: "Gewinner", domain: "race_winner", winner_flag: true };
