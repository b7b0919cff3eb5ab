// The awkward nodes and habits that opcua_server.js takes on when it is given a list of namespaces.
const ua = require("node-opcua");

// JavaScript writes only UTF-8, so each ~ in "St~rung" becomes the byte 0xF6 on its way out, and ~ again on its way in.
function exchangeBytes(socket) {
  const swap = (data, from, to) => {
    const [word, other] = [from, to].map((text) => Buffer.from(text, "latin1"));
    for (let at; Buffer.isBuffer(data) && (at = data.indexOf(word)) >= 0; ) other.copy(data, at);
  };
  const write = socket.write;
  socket.write = (data, ...rest) => (swap(data, "St~rung", "St\xf6rung"), write.call(socket, data, ...rest));
  socket.prependListener("data", (data) => swap(data, "St\xf6rung", "St~rung"));
}

module.exports = (server, namespaces) => {
  const space = server.engine.addressSpace;
  const nodes = {};
  let [writes, reads, habits] = [[], [], {}];
  const add = (namespace, parent, key, name, dataType, value, more = {}) => {
    const level = more.level || "CurrentRead | CurrentWrite";
    const node = (nodes[key] = namespace.addVariable({
      ...{ componentOf: parent, browseName: name, nodeId: `s=${name}`, minimumSamplingInterval: 0 },
      ...{ dataType: more.declared || dataType, accessLevel: level, userAccessLevel: level, valueRank: more.rank || -1 },
    }));
    node.setValueFromSource({ dataType, value, arrayType: more.rank ? "Array" : "Scalar" });
    const { writeAttribute, readValue } = node;
    node.writeAttribute = function (context, request, ...rest) {
      writes.push([key, request.value.value.value]);
      return writeAttribute.call(this, context, request, ...rest);
    };
    node.readValue = function (...rest) {
      if (key === "Command") reads.push(key);
      return readValue.apply(this, rest);
    };
  };
  for (const name of namespaces) {
    const namespace = space.registerNamespace(`urn:${name}`);
    const vessel = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: name });
    add(namespace, vessel, name, "Level", "Double", { tank: 11, silo: 77 }[name]);
  }
  const own = space.getOwnNamespace();
  const folder = (name) => own.addObject({ organizedBy: space.rootFolder.objects, browseName: name, nodeId: `s=${name}` });
  const [odd, many] = [folder("Odd"), folder("Many")];
  const oddity = (name, ...rest) => add(own, odd, name, name, ...rest);
  oddity("Total", "UInt64", [0x200000, 1]);
  oddity("Balance", "Int64", [0, 0]);
  oddity("Sensor", "Int16", -32768);
  oddity("Mode", "UInt16", 2);
  oddity("Flag", "Boolean", true);
  oddity("Vacuum", "Double", 8e-8);
  oddity("Wanted", "Int16", 0);
  oddity("Command", "Double", 0, { level: "CurrentWrite", declared: "Duration" });
  oddity("St~rung  1", "String", "St~rung");
  oddity("Profile", "Float", Float32Array.from({ length: 100000 }, (_, n) => n), { rank: 1 });
  oddity("One", "Int16", Int16Array.of(-5), { rank: 1 });
  oddity("Empty", "Double", new Float64Array(0), { rank: 1 });
  oddity("Words", "String", ["a", "b"], { rank: 1 });
  for (let n = 0; n < 101; n++) add(own, many, `N${n}`, `N${n}`, "Double", n);

  const capabilities = server.engine.serverCapabilities;
  const usual = [{ maxSubscriptionsPerSession: 10, maxMonitoredItemsPerSubscription: 1000 }, { ...capabilities.operationLimits }];
  server.on("newChannel", (channel) => {
    const send = channel.send_response;
    channel.send_response = function (type, response, message, ...rest) {
      const { request } = message;
      const items = (request.nodesToRead || request.itemsToCreate || []).length;
      const fault = (serviceResult) => new ua.ServiceFault({ responseHeader: { serviceResult } });
      if (items > habits.most && habits.answer === "hang up") return void channel.abruptlyInterrupt();
      if (items > habits.most) response = fault(ua.StatusCodes[habits.answer]);
      if (response.revisedSessionTimeout) response.revisedSessionTimeout = habits.sessionTimeout || 30000;
      if (response.maxRequestMessageSize) response.maxRequestMessageSize = habits.requestBytes || 0;
      if (habits.drop === request.schema.name) return;
      if (habits.lose && response.notificationMessage?.notificationData?.length) {
        habits.lose = false;
        response = fault(ua.StatusCodes.BadTimeout);
      }
      return send.call(this, type, response, message, ...rest);
    };
  });
  server.on("create_session", (session) => {
    if (habits.sessionTimeout) session._watchDogData.timeout = habits.sessionTimeout;
  });
  const emit = require("net").Server.prototype.emit;
  require("net").Server.prototype.emit = function (event, socket, ...rest) {
    if (event === "connection") exchangeBytes(socket);
    return emit.call(this, event, socket, ...rest);
  };

  return (order) => {
    const sessions = server.engine.getSessions();
    const subscriptions = sessions.flatMap((session) => session.publishEngine.subscriptions.map((s) => [session, s]));
    if (order.rename) space.getNamespace(order.rename[0]).namespaceUri = order.rename[1];
    if (order.habits) {
      [writes, reads, habits] = [[], [], order.habits];
      Object.assign(capabilities, usual[0], habits.capabilities);
      Object.assign(capabilities.operationLimits, usual[1], habits.limits);
    }
    for (const [key, value] of Object.entries(order.set || {})) {
      const { dataType, arrayType } = nodes[key].readValue().value;
      nodes[key].setValueFromSource({ dataType, arrayType, value });
    }
    for (const [session, subscription] of order.end ? subscriptions : []) {
      if (order.end === "delete") session.deleteSubscription(subscription.id);
      else subscription._stop_timer();
    }
    const keptFor = Math.max(0, ...sessions.map((session) => Date.now() - session.creationDate));
    return { written: writes, reads, keptFor, sessions: sessions.length, subscriptions: subscriptions.length };
  };
};
