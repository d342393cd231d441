// How each route behaves around a race. A route is named by its method and its path below /racelink.

/** Refused while a race is staging or running, since they would take gates or the radio from it. */
export const DISTURBING: ReadonlySet<string> = new Set([
  // The show is swapped.
  "POST /api/restore",
  "POST /api/shows/:id/switch",
  "POST /api/state/backups/:id/restore",
  "POST /api/state/clear",
  "POST /api/reload",
  "POST /ui/restore",
  "POST /ui/shows/:id/switch",
  "POST /ui/snapshots/:id/restore",
  // Devices come, go, or change their group.
  "POST /api/discover",
  "POST /api/devices/forget",
  "DELETE /api/devices/:mac",
  "POST /api/groups/delete",
  "POST /api/groups/resort",
  "POST /api/groups/force",
  "POST /api/lights",
  "POST /devices.csv",
  "POST /ui/devices/discover",
  "POST /ui/devices/forget",
  "POST /ui/devices/move",
  "POST /ui/devices/resend-groups",
  "POST /ui/device/:addr/edit",
  "POST /ui/groups/:uid/delete",
  "POST /ui/groups/:uid/:direction{up|down}",
  "POST /ui/lights",
  "POST /ui/lights/:addr/remove",
  "POST /ui/set-up",
  "POST /ui/set-up/:addr",
  // A node is set up or restarted.
  "POST /api/config",
  "POST /api/devices/prepare",
  "POST /api/specials/config",
  "POST /ui/check/fade",
  "POST /ui/device/:addr/access-point",
  "POST /ui/device/:addr/keep-gateway",
  "POST /ui/device/:addr/options/:key",
  "POST /ui/device/:addr/prepare",
  "POST /ui/device/:addr/reset",
  "POST /ui/device/:addr/restart",
  // A race clock stops showing the race.
  "PUT /api/lights/:addr/clock",
  "DELETE /api/lights/:addr/clock",
  "POST /ui/lights/:addr/clock",
  "POST /ui/lights/:addr/clock/remove",
  // Updates.
  "POST /api/fw/start",
  "POST /api/fw/retry",
  "POST /api/fw/backups/:id/restore",
  "POST /api/presets/download",
  "POST /ui/updates/start",
  "POST /ui/updates/retry",
  "POST /ui/updates/fetch",
  "POST /ui/updates/backups/:id/restore",
  // Gateways, networks and channels.
  "POST /api/devices/:mac/rf_config",
  "POST /api/gateway/rf_config",
  "POST /api/gateways/:mac/rf_config",
  "POST /api/gateways/:mac/resolve",
  "POST /api/gateways/:mac/channel-scan",
  "POST /api/gateways/:mac/bring-home",
  "POST /api/groups/migrate-network",
  "POST /api/networks",
  "PUT /api/networks/:id",
  "DELETE /api/networks/:id",
  "POST /api/networks/:id/migrate",
  "POST /api/networks/:id/clear-master-persist",
  "POST /api/onboarding/repair",
  "POST /ui/gateways/:mac/resolve",
  "POST /ui/gateways/:mac/bring-home",
  "POST /ui/networks/new/save",
  "POST /ui/networks/:id/save",
  "POST /ui/networks/:id/delete",
  "POST /ui/networks/:id/channel",
  "POST /ui/networks/:id/scan",
  "POST /ui/networks/:id/groups",
  "POST /ui/networks/:id/release",
]);

/** Refused while a task is running that would disturb the race that they start. */
export const STARTING: ReadonlySet<string> = new Set([
  "POST /api/race/start",
  "POST /api/race/demo",
  "POST /ui/race/start",
  "POST /ui/race/demo",
]);

/**
 * These never wait, and neither does a command of the `run` role: it must act now or be refused now.
 * Only what is quick on the largest show belongs here.
 */
export const PROMPT: ReadonlySet<string> = new Set([
  "GET /",
  "GET /race",
  "GET /api/activity",
  "GET /api/airtime",
  "GET /api/blackout",
  "GET /api/brightness",
  "GET /api/events",
  "GET /api/gateway",
  "GET /api/health",
  "GET /api/master",
  "GET /api/race",
  "GET /api/race/events",
  "GET /api/show",
  "GET /api/task",
  // Dropping the timer calls its start off.
  "PUT /api/race/settings",
  "POST /ui/race/timer",
  "POST /ui/devices/cancel",
  "POST /ui/networks/cancel",
  "POST /ui/updates/cancel",
  // The simulator's faults stand for the world, which does not wait.
  "POST /api/simulator",
  "POST /api/simulator/gateways/:mac",
  "POST /api/simulator/nodes/:mac",
  "POST /ui/simulator/gateways/:mac",
  "POST /ui/simulator/loss",
  "POST /ui/simulator/nodes/:mac",
]);
