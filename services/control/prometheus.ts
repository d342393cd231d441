// The text format of Prometheus, version 0.0.4.

export const PROMETHEUS_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

export type Labels = Readonly<Record<string, string>>;
export type Sample = readonly [labels: Labels, value: number, suffix?: string];

export function family(
  shortName: string,
  type: "counter" | "gauge" | "histogram",
  help: string,
  samples: readonly Sample[],
): string {
  const name = `racelink_${shortName}`;
  const lines = samples.map(([labels, value, suffix = ""]) =>
    `${name}${suffix}${labelText(labels)} ${value}\n`
  );
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

export class Counter {
  readonly #samples = new Map<string, Sample>();

  add(labels: Labels, amount = 1): void {
    const key = Object.values(labels).join();
    this.#samples.set(key, [labels, (this.#samples.get(key)?.[1] ?? 0) + amount]);
  }

  samples(): Sample[] {
    return [...this.#samples.values()];
  }
}

export class Histogram {
  readonly #buckets: { limit: number; count: number }[];
  #sum = 0;

  constructor(limits: readonly number[]) {
    this.#buckets = [...limits, Infinity].map((limit) => ({ limit, count: 0 }));
  }

  observe(value: number): void {
    this.#sum += value;
    for (const bucket of this.#buckets) if (value <= bucket.limit) bucket.count++;
  }

  samples(): Sample[] {
    return [
      ...this.#buckets.map((
        { limit, count },
      ): Sample => [{ le: limit === Infinity ? "+Inf" : String(limit) }, count, "_bucket"]),
      [{}, this.#sum, "_sum"],
      [{}, this.#buckets.at(-1)?.count ?? 0, "_count"],
    ];
  }
}

function labelText(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) =>
    `${name}="${value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`
  );
  return pairs.length > 0 ? `{${pairs.join(",")}}` : "";
}
