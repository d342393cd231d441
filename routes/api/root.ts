export const API_ROOT = "/racelink/api";
