// Uses a server through the official TypeScript SDK, on both transports.
// Arguments: the configuration that `postern init` printed, and an HTTP endpoint.
import assert from "node:assert/strict";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";

/**
 * @param {string} name
 * @param {import("@modelcontextprotocol/sdk/shared/transport.js").Transport} transport
 */
async function use(name, transport) {
  const client = new Client({ name: "test", version: "1" });
  await client.connect(transport);
  const { tools } = await client.listTools();
  assert.deepEqual(tools.map(tool => tool.name), ["list_tables", "query", "run_code"]);

  // The first progress cancels a script that would never end.
  const patience = new AbortController();
  const options = { signal: patience.signal, onprogress: () => patience.abort("enough") };
  await assert.rejects(client.callTool({ name: "run_code", arguments: { code: "for (;;) {}" } }, undefined, options), /enough/);

  const open = await client.callTool({ name: "query", arguments: { sql: "SELECT count(*) FROM users_data" } });
  assert.deepEqual(open.structuredContent.rows, [[10]]);
  assert.deepEqual(JSON.parse(open.content[0].text), open.structuredContent);

  const sealed = await client.callTool({ name: "query", arguments: { sql: "FROM users_data", to: ["file"] } });
  assert.deepEqual(Object.keys(sealed.structuredContent), ["run_id", "sinks", "warnings", "url"]);

  const script = await client.callTool({ name: "run_code", arguments: { code: "console.log(inputs.u.length)", inputs: [{ name: "u", sql: "FROM users_data" }] } });
  assert.equal(script.content[0].text, "10");

  const refused = await client.callTool({ name: "query", arguments: { sql: "DROP TABLE users_data" } });
  assert.equal(refused.isError, true);
  await assert.rejects(client.callTool({ name: "drop" }), /not found/);
  await client.close();
  console.log(name, "ok");
}

const [config, endpoint] = process.argv.slice(2);
await use("stdio", new StdioClientTransport(JSON.parse(config).mcpServers.postern));
await use("HTTP", new StreamableHTTPClientTransport(new URL(endpoint), { requestInit: { headers: { Authorization: `Bearer ${process.env.POSTERN_BEARER}` } } }));
