import assert from "node:assert/strict";
import { systemClock } from "../../../../services/base/clock.ts";
import { testTimer, timerOrigin } from "../../../../services/race/rotorhazard/timer_address.ts";
import { startSimulatedTimer } from "../../../../services/simulator/timer/timer_server.ts";

Deno.test("A timer's address may be typed or pasted in any usual form", () => {
  const forms = {
    " timer.local ": "http://timer.local:5000",
    "10.0.0.5:80/run": "http://10.0.0.5",
    "http://10.0.0.5:5000/settings#a": "http://10.0.0.5:5000",
    "https://timer.example": "https://timer.example",
    "ws://[::1]:5001": "http://[::1]:5001",
  };
  for (const [typed, origin] of Object.entries(forms)) assert.equal(timerOrigin(typed), origin);
  for (const bad of ["", "ftp://timer", "two words", "http://admin:pw@timer", "timer:99999"]) {
    assert.throws(() => timerOrigin(bad), /is not a timer's address/);
  }
});

Deno.test("The connection test reports a real Socket.IO timer, and then its absence", async () => {
  const timer = await startSimulatedTimer(systemClock);
  timer.model.selectHeat({ name: "Final", callsigns: ["Moth", null, "Kestrel"] });
  const report = await testTimer(timer.url, systemClock).finally(() => timer.close());
  assert.deepEqual([report.version, report.seats], ["4.4.0 (simulated)", 3]);
  await assert.rejects(testTimer(timer.url, systemClock), /No RotorHazard timer at .*failed/);
});
