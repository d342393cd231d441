// The only file that knows the SQLite driver.
import { DatabaseSync, type StatementSync } from "node:sqlite";

export interface Row {
  readonly collection: string;
  readonly key: string;
  /** JSON text, or null to delete the record. */
  readonly value: string | null;
}

export interface DatabaseOptions {
  /** SQL scripts in order; a database at version n has had the first n. */
  readonly migrations?: readonly string[];
  /** Called before an existing database is changed, to take a copy of it. */
  readonly beforeMigration?: (database: Database, fromVersion: number) => void;
}

export class DatabaseOpenError extends Error {
  override readonly name = "DatabaseOpenError";

  constructor(readonly reason: "in_use" | "newer" | "damaged", message: string, cause?: unknown) {
    super(message, { cause });
  }
}

const MIGRATIONS_FOLDER = new URL("../../data/migrations/", import.meta.url);

export function shippedMigrations(): string[] {
  return [...Deno.readDirSync(MIGRATIONS_FOLDER)]
    .map(({ name }) => name)
    .sort()
    .map((name) => Deno.readTextFileSync(new URL(name, MIGRATIONS_FOLDER)));
}

export class Database {
  readonly #connection: DatabaseSync;
  #statements: { put: StatementSync; remove: StatementSync } | undefined;

  /** Opens, checks and migrates the file, and holds it against other processes until closed. */
  constructor(readonly path: string, options: DatabaseOptions = {}) {
    this.#connection = new DatabaseSync(path);
    try {
      this.#prepare(options);
    } catch (error) {
      this.#connection.close();
      throw classify(error, path);
    }
  }

  readAll(): Row[] {
    const query = "SELECT collection, key, value FROM records ORDER BY position";
    return this.#connection.prepare(query).all() as unknown as Row[];
  }

  /** All rows are on disk when this returns; if it throws, none is. */
  write(rows: readonly Row[]): void {
    const { put, remove } = this.#statements ??= {
      put: this.#connection.prepare(
        `INSERT INTO records (collection, key, value) VALUES (?, ?, ?)
         ON CONFLICT (collection, key) DO UPDATE SET value = excluded.value`,
      ),
      remove: this.#connection.prepare("DELETE FROM records WHERE collection = ? AND key = ?"),
    };
    this.#transaction(() => {
      for (const { collection, key, value } of rows) {
        if (value === null) remove.run(collection, key);
        else put.run(collection, key, value);
      }
    });
  }

  /** Writes made in `work` survive a crash of the host, but the last may not survive a power cut. */
  withoutWaitingForDisk(work: () => void): void {
    this.#connection.exec("PRAGMA synchronous = NORMAL");
    try {
      work();
    } finally {
      this.#connection.exec("PRAGMA synchronous = FULL");
    }
  }

  /** Writes a consistent, compact copy to a file that must not exist yet. */
  copyTo(path: string): void {
    this.#connection.prepare("VACUUM INTO ?").run(path);
  }

  /** Runs a PRAGMA and gives its first value. */
  pragma(statement: string): unknown {
    return Object.values(this.#connection.prepare(`PRAGMA ${statement}`).get() ?? {})[0];
  }

  close(): void {
    this.#connection.close();
  }

  #prepare({ migrations = shippedMigrations(), beforeMigration }: DatabaseOptions): void {
    this.pragma("locking_mode = EXCLUSIVE");
    const version = Number(this.pragma("user_version"));
    if (version > migrations.length) {
      const message = `${this.path} was written by a newer RaceLink (format ${version}, ` +
        `this one reads ${migrations.length}). Update RaceLink, or use another --data-dir`;
      throw new DatabaseOpenError("newer", message);
    }
    // Not quick_check: it passes a spoiled index, through which a change would miss its record.
    const verdict = this.pragma("integrity_check(1)");
    if (verdict !== "ok") {
      throw new DatabaseOpenError("damaged", `${this.path} is damaged: ${verdict}`);
    }
    this.pragma("journal_mode = WAL");
    this.pragma("synchronous = FULL");
    if (version > 0 && version < migrations.length) beforeMigration?.(this, version);
    // Also with nothing to migrate, this takes the lock that keeps a second host out.
    this.#transaction(() => {
      for (const script of migrations.slice(version)) this.#connection.exec(script);
      if (version < migrations.length) this.pragma(`user_version = ${migrations.length}`);
    });
  }

  #transaction(work: () => void): void {
    this.#connection.exec("BEGIN EXCLUSIVE");
    try {
      work();
      this.#connection.exec("COMMIT");
    } catch (error) {
      // SQLite rolls back by itself when the disk is full.
      if (this.#connection.isTransaction) this.#connection.exec("ROLLBACK");
      throw error;
    }
  }
}

/** Removes the collections that `isUnwanted` from a copy that nothing has open, leaving no trace. */
export function eraseFromCopy(path: string, isUnwanted: (collection: string) => boolean): void {
  const connection = new DatabaseSync(path);
  try {
    const unwanted = connection.prepare("SELECT DISTINCT collection FROM records").all()
      .map(({ collection }) => String(collection)).filter(isUnwanted);
    if (unwanted.length === 0) return;
    connection.exec(
      "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA secure_delete = ON",
    );
    const remove = connection.prepare("DELETE FROM records WHERE collection = ?");
    for (const collection of unwanted) remove.run(collection);
    connection.exec("VACUUM");
  } finally {
    connection.close();
  }
}

/** A copy's version, and how many records each collection has. A stored list counts by its length. */
export function measureCopy(
  path: string,
  collections: readonly string[],
): { version: number; counts: number[] } {
  const connection = new DatabaseSync(path, { readOnly: true });
  try {
    const count = connection.prepare(
      `SELECT total(iif(value LIKE '[%', json_array_length(value), 1)) AS n
       FROM records WHERE collection = ?`,
    );
    return {
      version: Number(connection.prepare("PRAGMA user_version").get()?.user_version),
      counts: collections.map((collection) => Number(count.get(collection)?.n)),
    };
  } finally {
    connection.close();
  }
}

const MAX_FOREIGN_ROWS = 10_000;

/**
 * Two columns from a copy of another program's database; undefined if it has no such table. A view
 * or a computed column does not count, as it could take for ever to read.
 */
export function readForeignPairs(
  path: string,
  { table, key, value }: { table: string; key: string; value: string },
): [unknown, unknown][] | undefined {
  const connection = new DatabaseSync(path);
  try {
    const kind = connection.prepare("SELECT sql FROM sqlite_schema WHERE name = ?").get(table)?.sql;
    if (!/^CREATE TABLE/i.test(String(kind))) return undefined;
    const stored = connection.prepare("SELECT name FROM pragma_table_xinfo(?) WHERE hidden = 0")
      .all(table).map(({ name }) => name);
    if (!stored.includes(key) || !stored.includes(value)) return undefined;
    const columns = `CAST("${key}" AS TEXT) AS k, CAST("${value}" AS TEXT) AS v`;
    return connection.prepare(`SELECT ${columns} FROM "${table}" LIMIT ${MAX_FOREIGN_ROWS}`).all()
      .map(({ k, v }) => [k, v]);
  } finally {
    connection.close();
  }
}

function classify(error: unknown, path: string): unknown {
  if (!(error instanceof Error) || error instanceof DatabaseOpenError) return error;
  if (/locked|busy/i.test(error.message)) {
    const message = `Another RaceLink host is using ${path}. Stop it, or use another --data-dir`;
    return new DatabaseOpenError("in_use", message, error);
  }
  if (/malformed|not a database|corrupt/i.test(error.message)) {
    return new DatabaseOpenError("damaged", `${path} is damaged: ${error.message}`, error);
  }
  return error;
}
