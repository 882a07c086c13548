// Runs the WebAssembly that the page sends first, and holds later messages until
// the program can take them.
"use strict";
importScripts("wasm_exec.js" + location.search);

const waiting = [];
self.deliverTo = (receive) => {
  self.onmessage = (event) => receive(event.data);
  waiting.forEach((message) => receive(message));
};

// Calls receive with one of the site's files, or with null and the reason.
self.fetchAsset = async (name, receive) => {
  let bytes = null, failure = "";
  try {
    const response = await fetch(name + location.search);
    if (!response.ok) throw new Error(`${name}: ${response.status}`);
    bytes = new Uint8Array(await response.arrayBuffer());
  } catch (error) {
    failure = error.message;
  }
  receive(bytes, failure);
};

self.onmessage = ({ data: module }) => {
  self.onmessage = (event) => waiting.push(event.data);
  runGo(module).catch((error) => postMessage({ failure: String(error) }));
};
