// Puts chdb, which has no listener, behind as much of ClickHouse's HTTP
// interface as the tests use. It prints its URL. Usage: node serve.js DIR
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createListener } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import chdb from "chdb";

// The cluster "half_dead" has two shards: this process, and a port that is closed again before it is used.
const dead = createListener().listen(0, "127.0.0.1");
await once(dead, "listening");
const shard = (port) => `<shard><replica><host>127.0.0.1</host><port>${port}</port></replica></shard>`;
const spare = createListener((socket) => socket.destroy()).listen(0, "127.0.0.1");
await once(spare, "listening");
const config = join(process.argv[2], "config.xml");
const own = spare.address().port; // only a name: ClickHouse reads its own shard directly
const cluster = `<half_dead>${shard(own)}${shard(dead.address().port)}</half_dead>`;
writeFileSync(config, `<clickhouse><tcp_port>${own}</tcp_port><remote_servers>${cluster}</remote_servers></clickhouse>`);
dead.close();
spare.close();

const session = new chdb.Session(join(process.argv[2], "data"), { connectionArgs: [`--config-file=${config}`] });
session.query("CREATE DATABASE IF NOT EXISTS lake");
const defaults = new Map(JSON.parse(session.query("SELECT name, value FROM system.settings", "JSONCompact")).data);

/**
 * The session is shared with the tests' own writes, so readonly is not passed on.
 * As in the real handler, a setting of the URL that equals the current value is dropped.
 * @param {string} sql
 * @param {URLSearchParams} parameters
 * @returns {string}
 */
function run(sql, parameters) {
  const [, statement, format] = /^(.*?)(?: FORMAT (JSONCompact))?$/s.exec(sql);
  const changed = [...parameters].filter(
    ([name, value]) => !["query", "query_id", "readonly"].includes(name) && value !== defaults.get(name),
  );
  try {
    for (const [name, value] of changed) session.query(`SET ${name} = '${value}'`);
    return session.query(statement, format ?? "TabSeparated");
  } finally {
    for (const [name] of changed) session.query(`SET ${name} = DEFAULT`);
  }
}

const server = createServer(async (request, response) => {
  const parameters = new URL(request.url, "http://127.0.0.1").searchParams;
  try {
    response.end(run(parameters.get("query") ?? (await text(request)), parameters));
  } catch (error) {
    response.writeHead(500).end(String(error));
  }
});
server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
