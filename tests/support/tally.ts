export interface Totals {
  passed: number;
  failed: number;
  skipped: number;
  skippedTitles: string[];
}

const TEST_CASE = /<testcase name="([^"]*)"[^>]*?(?:\/>|>([\s\S]*?)<\/testcase>)/g;

/** Counts the cases of a JUnit report. A run that failed outside any case counts as one failure. */
export function tally(run: { report: string; succeeded: boolean; skipsFail: boolean }): Totals {
  const totals: Totals = { passed: 0, failed: 0, skipped: 0, skippedTitles: [] };
  for (const [, title = "", outcome = ""] of run.report.matchAll(TEST_CASE)) {
    if (/<(failure|error)/.test(outcome)) totals.failed++;
    else if (outcome.includes("<skipped")) totals.skippedTitles.push(title);
    else totals.passed++;
  }
  if (!run.succeeded) totals.failed ||= 1;
  totals[run.skipsFail ? "failed" : "skipped"] += totals.skippedTitles.length;
  return totals;
}

export function closingLine({ passed, failed, skipped }: Totals): string {
  return `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`;
}
