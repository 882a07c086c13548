// Sets the theme before the first paint, starts the page, and gives it the few
// services that are shorter in JavaScript (ui/internal/browser).
"use strict";
(() => {
  const root = document.documentElement;
  const version = new URL(document.currentScript.src).search;
  let options = new URLSearchParams(location.hash.slice(1));

  // A frame may be denied storage, and go-app expects it.
  for (const name of ["localStorage", "sessionStorage"]) {
    try {
      window[name].length;
    } catch {
      const nothing = () => null;
      Object.defineProperty(window, name, { value: { length: 0, key: nothing, getItem: nothing, setItem: nothing, removeItem: nothing } });
    }
  }
  window.goappGetenv = () => "";

  const system = matchMedia("(prefers-color-scheme: dark)");
  const applyTheme = () => {
    root.dataset.theme = options.get("theme") || localStorage.getItem("poisonlab-theme") || (system.matches ? "dark" : "light");
  };
  system.addEventListener("change", applyTheme);
  addEventListener("hashchange", () => {
    options = new URLSearchParams(location.hash.slice(1));
    if (options.has("theme")) applyTheme();
  });
  applyTheme();
  root.classList.add("loading");
  const preview = startPreview(options);

  const status = (message) => (document.getElementById("status").textContent = message);
  let fading;
  const toast = (message) => {
    status(message);
    clearTimeout(fading);
    fading = setTimeout(status, 2500, "");
  };
  const fail = (error) => {
    root.classList.add("broken");
    status(location.protocol === "file:"
      ? "A browser will not run the experiments from a file. Put this folder on a web host, or run poisonlab serve."
      : `The experiments cannot run (${error}). Reload the page, in a browser with WebAssembly.`);
  };

  const download = (name, blob) => {
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  };
  const rasterise = async (svg) => {
    const image = Object.assign(new Image(), { src: "data:image/svg+xml," + encodeURIComponent(svg) });
    await image.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: 3 * image.width, height: 3 * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((resolve) => canvas.toBlob(resolve));
  };

  const compile = async () => {
    const response = await fetch("playground.wasm" + version);
    if (!response.ok) throw new Error(`playground.wasm: ${response.status}`);
    // The stream is already unpacked, so the page gives the size: Content-Length is the packed one.
    const bar = document.getElementById("download");
    let received = 0;
    const counted = response.body.pipeThrough(new TransformStream({
      transform(chunk, onward) {
        received += chunk.length;
        bar.value = received;
        onward.enqueue(chunk);
      },
    }));
    // Some static hosts do not know the type that streaming needs.
    return WebAssembly.compileStreaming(new Response(counted, { headers: { "Content-Type": "application/wasm" } }));
  };

  let module, worker, retry;
  window.poisonlab = {
    worker() {
      if (!worker) {
        worker = new Worker("worker.js" + version);
        worker.postMessage(module);
        worker.addEventListener("error", (event) => fail(event.message || "the worker did not load"));
        worker.addEventListener("message", (event) => event.data.failure && fail(event.data.failure));
      }
      return worker;
    },
    ready() {
      root.classList.remove("loading");
      preview.handOver();
      // Only secure origins have service workers; elsewhere the page needs its network.
      navigator.serviceWorker?.register("offline.js").catch(() => {});
    },
    early: preview.early,
    record(method, link) {
      clearTimeout(retry);
      try {
        history[method](null, "", link);
      } catch {
        // Safari limits how often the address may change.
        retry = setTimeout(this.record.bind(this), 1000, method, link);
      }
    },
    async save(name, type, content) {
      download(name, type === "image/png" ? await rasterise(content) : new Blob([content], { type }));
    },
    async copy(text, message) {
      try {
        await navigator.clipboard.writeText(text);
        toast(message);
      } catch {
        prompt("Copy this:", text);
      }
    },
    switchTheme() {
      root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
      options.delete("theme");
      localStorage.setItem("poisonlab-theme", root.dataset.theme);
    },
  };

  const closeMenus = (keep) => {
    for (const menu of document.querySelectorAll("details.menu[open]")) {
      if (menu === keep) continue;
      if (menu.contains(document.activeElement)) menu.firstElementChild.focus();
      menu.open = false;
    }
  };
  addEventListener("click", ({ target }) => closeMenus(target.closest("button, a") ? null : target.closest("details.menu")));
  addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());

  addEventListener("DOMContentLoaded", async () => {
    try {
      module = await compile();
      if (document.querySelector(".lesson")) poisonlab.worker();
      await runGo(module);
    } catch (error) {
      fail(error);
    }
  });
})();
