// Stands in for the nmcli program: hands its arguments to the simulated NetworkManager at the URL
// in its first argument, and prints and exits as told.
const [url, ...args] = Deno.args;
const body = JSON.stringify({ args, locale: Deno.env.get("LC_ALL") });
const { code, stdout, stderr } = await (await fetch(url!, { method: "POST", body })).json();
Deno.stdout.writeSync(new TextEncoder().encode(stdout));
Deno.stderr.writeSync(new TextEncoder().encode(stderr));
Deno.exit(code);
