import type { Context } from "hono";
import { isLoopback } from "../../../services/access/addresses.ts";
import { tracksideUrl } from "../../api/race_trackside.ts";
import { age } from "../machinery/format.ts";
import type { Ui } from "../machinery/ui.ts";

export function mountTrackside(ui: Ui): void {
  const { race: { trackside }, clock } = ui.host;
  ui.region("race-trackside", {
    template: "race/trackside",
    changes: [trackside.changed],
    view: () => ({
      link: trackside.link,
      ago: age(clock.wallTime() - (trackside.link?.heardAt ?? 0)),
    }),
  });
  // The address holds a key, so it is not on the page for all who walk by.
  const showAddress = (context: Context): Response => {
    const url = tracksideUrl(ui.host, context);
    return ui.dialog(context, {
      title: "Address for FPVTrackside",
      template: "race/trackside_address",
      data: { url, isLocalOnly: isLoopback(new URL(url).hostname) },
    });
  };
  ui.get("/ui/race/trackside", "edit", showAddress);
  ui.post("/ui/race/trackside/key", "edit", (context) => {
    trackside.renewKey();
    return showAddress(context);
  });
}
