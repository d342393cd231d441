import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import mqtt, { type IClientOptions } from "mqtt";
import { eventually } from "../../support/eventually.ts";
import { findProgram } from "../../support/needs.ts";

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

async function run(program: string, args: string[], cwd: string) {
  const { success, stderr } = await new Deno.Command(program, { args, cwd }).output();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
}

/** A certificate for 127.0.0.1 and its authority, and the user "pit" with this password. */
async function secure(folder: string, password: string) {
  const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  const openssl = (line: string) => run("openssl", line.split(" "), folder);
  await openssl(`req -x509 ${key} -subj /CN=ca -keyout ca.key -out ca.pem`);
  await openssl(
    `req -x509 ${key} -subj /CN=broker -keyout broker.key -out broker.pem -CA ca.pem ` +
      "-CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
  );
  await run("mosquitto_passwd", ["-b", "-c", "users", "pit", password], folder);
  return ["certfile broker.pem", "keyfile broker.key", "password_file users"];
}

/** A real Mosquitto on loopback. With a password it also speaks only TLS. */
export async function mosquitto(password?: string) {
  const folder = Deno.makeTempDirSync({ prefix: "racelink-mqtt-" });
  const port = freePort();
  const access = password ? await secure(folder, password) : ["allow_anonymous true"];
  // As root it would otherwise change to a user who cannot read the folder.
  const config = ["user root", `listener ${port} 127.0.0.1`, ...access];
  Deno.writeTextFileSync(join(folder, "broker.conf"), `${config.join("\n")}\n`);
  const child = new Deno.Command(findProgram("mosquitto")!, {
    ...{ args: ["-c", "broker.conf"], cwd: folder, stdout: "null", stderr: "null" },
  }).spawn();
  await eventually(async () => {
    (await Deno.connect({ hostname: "127.0.0.1", port })).close();
    return true;
  });
  return {
    port,
    url: `${password ? "mqtts" : "mqtt"}://127.0.0.1:${port}`,
    ca: password && Deno.readTextFileSync(join(folder, "ca.pem")),
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.status;
      Deno.removeSync(folder, { recursive: true });
    },
  };
}

/** A loopback server that hands on each connection, and can cut them all. */
export async function cuttableServer(handle: (socket: Socket) => void) {
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on("error", () => socket.destroy()));
    handle(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const cut = () => sockets.forEach((socket) => socket.destroy());
  return {
    url: `mqtt://127.0.0.1:${(server.address() as { port: number }).port}`,
    cut,
    async [Symbol.asyncDispose]() {
      cut();
      await once(server.close(), "close");
    },
  };
}

export function relayTo(port: number) {
  return cuttableServer((socket) => {
    const onward = connect(port, "127.0.0.1").on("error", () => socket.destroy());
    socket.on("close", () => onward.destroy()).pipe(onward).pipe(socket);
  });
}

/** Another client, which keeps the latest payload of every topic. */
export async function observer(url: string, options: IClientOptions = {}) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, ...options });
  const topics = new Map<string, string>();
  client.on("message", (topic, payload) => {
    if (payload.length > 0) topics.set(topic, payload.toString());
    else topics.delete(topic);
  });
  await client.subscribeAsync("#");
  return {
    topics,
    json: (topic: string) => JSON.parse(topics.get(topic) ?? "null"),
    publish: (topic: string, payload: string, retain = false) =>
      client.publishAsync(topic, payload, { retain, qos: 1 }),
    [Symbol.asyncDispose]: () => client.endAsync(),
  };
}
