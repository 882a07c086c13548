// The page before its program arrives, which on a slow line takes many seconds. It shows
// the prerendered lesson as the link asks, and keeps what the reader does for the program.
// The site's builder puts this at the head of boot.js.
"use strict";
function startPreview(options) {
  const root = document.documentElement;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const actions = [], unfolded = new Map(), clicks = [];
  let files = null, taken = false, focused = null;

  // These keys change how a lesson is shown. Any other changes its results.
  const looks = ["v", "theme", "present", "hide", "embed", "more", "guess", "chapter"];
  const markStale = () => document.querySelector(".lesson")?.classList.replace("current", "stale");
  const differs = ([key, value]) => !looks.includes(key) && document.getElementById(key)?.value !== value;

  const swap = (name) => {
    const template = document.getElementById("preview-" + name);
    if (template) document.querySelector(".shell").replaceWith(template.content.cloneNode(true));
    return template !== null;
  };
  const swapChapter = (chapter) => swap(`chapter-${chapter}-${matchMedia("(max-width: 480px)").matches ? "narrow" : "wide"}`);
  const unfold = (open) => all(".figures.small").forEach((figures) => figures.classList.toggle("folded", !open));

  const arrange = () => {
    const shell = document.querySelector(".shell");
    const hidden = (options.get("hide") ?? "").split(",");
    all("[data-part]").filter((part) => hidden.includes(part.dataset.part)).forEach((part) => part.remove());
    shell.classList.toggle("bare", hidden.includes("lessons"));
    shell.classList.toggle("present", options.get("present") === "1");
    unfold(options.get("more") === "1");
    const embedded = document.getElementById("figure-" + options.get("embed"));
    if (embedded) {
      shell.classList.add("embed");
      document.querySelector(".figures.large, .scene").replaceChildren(embedded);
      all(".figures.small, .aside, .more").forEach((part) => part.remove());
    }
    if ([...options].some(differs)) markStale();
  };

  // A link with keys leaves the page unseen only until its HTML has been read.
  root.classList.toggle("arranging", options.size > 0);
  document.addEventListener("readystatechange", () => {
    if (options.size === 0 || !swap("with-keys")) swapChapter(options.get("chapter") ?? 1);
    if (document.querySelector(".lesson")) arrange();
    root.classList.remove("arranging");
  }, { once: true });

  const keep = (action) => {
    if (taken) return;
    actions.push(action);
    if (action.Key === "chapter" && swapChapter(action.Value)) {
      arrange();
      document.getElementById(focused)?.focus();
    } else if (action.Key === "more") {
      unfold(action.Value === "1");
    } else if (!looks.includes(action.Key)) {
      markStale();
    }
  };

  const onClick = ({ target }) => {
    const button = target.closest("button");
    if (!button) return;
    const { verb, set, to, in: figure } = button.dataset;
    focused = button.id;
    if (button.id === "theme") {
      poisonlab.switchTheme();
    } else if (verb && !taken) {
      if (button.hasAttribute("aria-pressed")) [...button.parentElement.querySelectorAll("[data-value]")].forEach((option) => option.ariaPressed = option === button);
      keep({ Verb: verb, Key: set, Value: to, Figure: figure });
    } else if (button.id || verb) {
      clicks.push(button.id ? "#" + button.id : `#${button.parentElement.id} > :nth-child(${[...button.parentElement.children].indexOf(button) + 1})`);
    }
  };
  const onChange = ({ target }) => {
    if (!target.closest(".lesson, #share")) return;
    if (target.type === "file") {
      files = target.files;
      markStale();
    } else if (target.type === "checkbox") {
      keep({ Verb: "hide", Key: target.id.replace("hide-", "") });
    } else {
      target.closest(".slider")?.querySelector(".value").replaceChildren(target.value);
      keep({ Verb: target.id === "scrub" ? "seek" : "set", Key: target.id, Value: target.value });
    }
  };
  const onToggle = ({ target }) => target.id && unfolded.set(target.id, target.open);

  const stop = new AbortController();
  addEventListener("click", onClick, { signal: stop.signal });
  addEventListener("change", onChange, { signal: stop.signal });
  addEventListener("toggle", onToggle, { signal: stop.signal, capture: true });

  return {
    // early gives the program what has been kept.
    early() {
      taken = true;
      return { actions: JSON.stringify(actions), files };
    },
    // handOver carries the rest to the live page, which has just replaced this one.
    handOver() {
      stop.abort();
      for (const [id, open] of unfolded) document.getElementById(id)?.toggleAttribute("open", open);
      document.getElementById(focused)?.focus({ preventScroll: true });
      setTimeout(() => clicks.forEach((selector) => document.querySelector(selector)?.click()));
    },
  };
}
