/** Track conditions for a test on the real clock that is not about the radio's timing. */
export const QUICK_AIR = { replyDelayMs: [1, 5], airtime: false } as const;
