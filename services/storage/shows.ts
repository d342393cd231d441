// Released under these names.
export {
  MAX_SAVED_SHOWS as MAX_SHOWS,
  type SavedShowName as ShowName,
  SavedShows as Shows,
} from "./saved_shows.ts";
