// An OPC UA server on loopback, by node-opcua: `node opcua_server.js PORT FOLDER [STORM]`.
// Lines of JSON on standard input steer it, and each gets a line of JSON back.
const ua = require("node-opcua");
const readline = require("readline");

const [port, folder, storm] = process.argv.slice(2);
const say = (message) => process.stdout.write(`${JSON.stringify(message)}\n`);
console.log = console.warn = console.error = () => {};

async function main() {
  const manager = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: true });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverCertificateManager: manager("pki"),
    userCertificateManager: manager("users"),
    securityPolicies: ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep"].map((name) => ua.SecurityPolicy[name]),
    userManager: { isValidUser: (name, password) => name === "anna" && password === "s3cret-word" },
    serverCapabilities: { maxSessions: 100 },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const own = space.getOwnNamespace();
  const tank = own.addObject({ organizedBy: space.rootFolder.objects, browseName: "Tank", nodeId: "s=Tank" });
  const nodes = {};
  const writes = [];
  const common = (name) => ({ componentOf: tank, browseName: name, nodeId: `s=${name}`, minimumSamplingInterval: 0 });
  const add = (name, dataType, value, accessLevel = "CurrentRead | CurrentWrite") => {
    nodes[name] = own.addVariable({ ...common(name), dataType, accessLevel, userAccessLevel: accessLevel });
    nodes[name].setValueFromSource({ dataType, value });
  };
  nodes.Level = own.addAnalogDataItem({
    ...common("Level"),
    description: "Tank level",
    dataType: "Double",
    engineeringUnits: ua.standardUnits.centimetre,
    engineeringUnitsRange: { low: 0, high: 100 },
  });
  nodes.Level.setValueFromSource({ dataType: "Double", value: 0 });
  add("Setpoint", "Float", 0);
  add("Locked", "Double", 0, "CurrentRead");
  add("Count", "Int16", 0);
  add("Valve", "Boolean", false);
  add("Note", "String", "idle");
  for (let n = 0; n < Number(storm || 0); n++) add(`V${n}`, "Double", 0);
  const write = nodes.Setpoint.writeAttribute;
  nodes.Setpoint.writeAttribute = function (context, request, ...rest) {
    writes.push(request.value.value.value);
    return write.call(this, context, request, ...rest);
  };
  const quirks = process.env.NAMESPACES ? require("./opcua_quirks")(server, process.env.NAMESPACES.split(",")) : () => ({});
  await server.start();
  let turn = 0;
  const stir = () => {
    turn += 1;
    for (let n = 0; n < storm; n++) nodes[`V${n}`].setValueFromSource({ dataType: "Double", value: turn });
  };
  if (storm) setInterval(stir, 50);
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { level, status, time, afresh } = JSON.parse(line);
    if (afresh) {
      nodes.Setpoint.setValueFromSource({ dataType: "Float", value: 0 });
      writes.length = 0;
    }
    if (level !== undefined) {
      const stamp = time ? new Date(time * 1000) : new Date();
      nodes.Level.setValueFromSource({ dataType: "Double", value: level }, ua.StatusCodes[status || "Good"], stamp);
    }
    const channels = server.endpoints.flatMap((endpoint) => endpoint.getChannels());
    const users = server.engine.getSessions().map((session) => session.userIdentityToken?.userName || "");
    const modes = channels.map((channel) => ua.MessageSecurityMode[channel.securityMode]);
    say({ writes, users, modes, ...quirks(JSON.parse(line)) });
  }
  process.exit(0);
}

main().catch((error) => {
  process.stderr.write(`${error.stack}\n`);
  process.exit(1);
});
