// Runs as a worker thread for `sending_thread.ts`.
import { parentPort } from "node:worker_threads";
import { errorMessage } from "../base/errors.ts";
import { deliver } from "./deliver.ts";
import type { Answer, Order } from "./sending_thread.ts";

const answer = (message: Answer): void => parentPort?.postMessage(message);

parentPort?.on("message", ({ id, message, heat, seat }: Order) =>
  deliver(message, heat, seat).then(
    (detail) => answer({ id, detail }),
    (error) => answer({ id, failure: errorMessage(error) }),
  ));
parentPort?.postMessage("ready");
