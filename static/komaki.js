// Conveniences only: every page works without this script.
"use strict";

/** @param {string | undefined} id */
const textOf = (id) => document.getElementById(id ?? "")?.textContent ?? "";

/** @param {string} selector @returns {HTMLElement[]} */
const all = (selector) => [...document.querySelectorAll(selector)].filter((found) => found instanceof HTMLElement);

/** @param {string} text */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Over plain HTTP there is no clipboard object.
    const field = Object.assign(document.createElement("textarea"), { value: text, className: "unseen", readOnly: true });
    document.activeElement?.after(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    return copied;
  }
}

function offerCopyAndShare() {
  for (const button of all("[data-copy]")) {
    const label = button.lastElementChild ?? button;
    const usual = label.textContent;
    button.hidden = false;
    button.addEventListener("click", async () => {
      button.focus();
      if (await copy(textOf(button.dataset.copy))) {
        label.textContent = button.dataset.done ?? usual;
        setTimeout(() => (label.textContent = usual), 1800);
      }
      button.focus();
    });
  }
  for (const button of all("[data-share]")) {
    button.hidden = !("share" in navigator);
    // Closing the share sheet rejects the promise.
    button.addEventListener("click", () => navigator.share({ text: textOf(button.dataset.share) }).catch(() => {}));
  }
}

/** Repeats a typed amount in groups of three, so that a missing or extra zero shows. */
function echoAmounts() {
  const format = new Intl.NumberFormat(document.documentElement.lang);
  for (const input of all("[data-echo]").filter((found) => found instanceof HTMLInputElement)) {
    const echo = Object.assign(document.createElement("output"), { className: "echo" });
    input.parentElement?.after(echo);
    input.addEventListener("input", () => {
      const digits = input.value.trim().replace(/[۰-۹٠-٩]/g, (digit) => String(digit.charCodeAt(0) % 16));
      echo.value = /^\d{4,15}$/.test(digits) ? `${format.format(Number(digits))} ${input.nextElementSibling?.textContent}` : "";
    });
  }
}

/** Keeps the price on the buy button. The server works out every price. @param {HTMLFormElement} form */
function followPrice(form) {
  /** @param {string} selector */
  const input = (selector) => /** @type {HTMLInputElement | null} */ (form.querySelector(selector));
  /** @param {string} id @param {string} text */
  const write = (id, text) => document.getElementById(id)?.replaceChildren(text);
  const plain = form.dataset.plain ?? "";
  const label = () => write("buy-label", input("[name=item]:checked")?.dataset.button ?? plain);
  const [custom, quote] = [input("[value=custom]"), input("[name='quote.custom']")];
  let latest = 0;

  /** @param {{price: string, button: string, quote: string, problem: string}} priced */
  function show(priced) {
    if (!custom || !quote) return;
    custom.dataset.button = priced.button;
    quote.value = priced.quote;
    write("custom-price", priced.price);
    write("custom-problem", priced.problem);
    label();
  }

  async function ask() {
    const asked = ++latest;
    // Until the answer comes no price is agreed, and buying would ask first.
    show({ price: "", button: plain, quote: "", problem: "" });
    await new Promise((resolve) => setTimeout(resolve, 200));
    if (asked !== latest) return;
    const typed = new FormData(form);
    const query = new URLSearchParams(["server_id", "data_gb", "days", "start"].map((name) => [name, String(typed.get(name))]));
    const priced = await fetch(`/sell/price?${query}`).then((answer) => answer.json()).catch(() => null);
    if (priced && asked === latest) show(priced);
  }

  function showName() {
    const [typed, prefix] = [input("#username")?.value.trim() ?? "", form.dataset.prefix ?? ""];
    write("buy-name", typed.startsWith(prefix) ? typed : prefix + typed);
  }

  form.addEventListener("change", label);
  input("#username")?.addEventListener("input", showName);
  showName();
  custom?.addEventListener("click", () => input("#data_gb")?.focus());
  document.getElementById("custom")?.addEventListener("input", ask);
  label();
}

/** Asks for the same page with what is typed, and takes its preview. @param {HTMLFormElement} form */
function followPreview(form) {
  let latest = 0;
  form.addEventListener("input", async () => {
    const asked = ++latest;
    await new Promise((resolve) => setTimeout(resolve, 200));
    const typed = new FormData(form);
    if (asked !== latest || typed.has("note")) return;
    const query = new URLSearchParams(["item", "data_gb", "days"].map((name) => [name, String(typed.get(name) ?? "")]));
    const page = await fetch(`${form.action}?${query}`).then((answer) => answer.text()).catch(() => "");
    const preview = partOf(page, "preview");
    if (preview && asked === latest) document.getElementById("preview")?.replaceChildren(...preview.childNodes);
  });
}

/** @param {string} html @param {string} id */
const partOf = (html, id) => new DOMParser().parseFromString(html, "text/html").getElementById(id);

/** Keeps a preview in step with its form, by posting the form without its button. @param {HTMLFormElement} form */
function followPosted(form) {
  let latest = 0;
  const refresh = form.querySelector("[data-refresh]");
  refresh?.classList.add("unseen");
  form.addEventListener("input", async ({ target }) => {
    if (target instanceof HTMLInputElement && target.files?.[0]) {
      target.setCustomValidity(target.files[0].size > Number(target.dataset.most) ? (target.dataset.tooLarge ?? "") : "");
      if (target.reportValidity()) form.requestSubmit();
      else target.value = "";
      target.setCustomValidity("");
      return;
    }
    if (target instanceof HTMLElement && "quiet" in target.dataset) return;
    const [asked, preview] = [++latest, document.getElementById("preview")];
    preview?.setAttribute("aria-busy", "true");
    await new Promise((resolve) => setTimeout(resolve, 300));
    if (asked !== latest) return;
    const typed = new FormData(form);
    const body = form.enctype.startsWith("multipart") ? typed : new URLSearchParams([...typed].map(([name, value]) => [name, String(value)]));
    const html = await fetch(form.action, { method: "POST", body }).then((answer) => answer.text()).catch(() => "");
    if (asked !== latest) return;
    const page = new DOMParser().parseFromString(html, "text/html");
    // With no answer, the button asks again.
    refresh?.classList.toggle("unseen", page.getElementById("preview") !== null);
    for (const part of form.querySelectorAll("#preview, .about")) part.replaceChildren(...(page.getElementById(part.id)?.childNodes ?? []));
    for (const field of form.querySelectorAll("[aria-describedby]")) field.ariaInvalid = page.getElementById(field.id)?.ariaInvalid ?? null;
    form.querySelector(":scope > .note")?.remove();
    preview?.removeAttribute("aria-busy");
  });
}

/**
 * Asks for this page again while a part of it is live, and loads it whole when that ends.
 * @param {HTMLElement} live Its `data-live` may give the milliseconds between.
 */
async function keepLive(live) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, Number(live.dataset.live) || 1500));
    if (document.hidden) continue;
    const html = await fetch(location.href).then((answer) => (answer.ok ? answer.text() : "")).catch(() => "");
    if (!html) continue;
    const fresh = partOf(html, live.id);
    if (!fresh || !("live" in fresh.dataset)) return location.reload();
    for (const part of [live, ...all("[data-follows]")]) {
      const now = partOf(html, part.id);
      // Replacing what has not changed would only lose the focus and the selection.
      if (now?.innerHTML !== part.innerHTML) part.replaceChildren(...(now?.childNodes ?? []));
    }
  }
}

function countTicks() {
  const count = all(".tick :checked").length;
  document.getElementById("ticked-count")?.replaceChildren(`(${count.toLocaleString(document.documentElement.lang)})`);
}

// Going back to the answer to a post would show the browser's own error. This makes it a plain page.
history.replaceState(null, "");
offerCopyAndShare();
echoAmounts();
for (const button of all("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
all("[data-live]").forEach(keepLive);
for (const event of ["change", "pageshow"]) addEventListener(event, countTicks);
for (const form of document.forms) {
  if (form.id === "change") followPreview(form);
  if (form.id === "batch" || form.id === "wording") followPosted(form);
  if (form.id === "sale") followPrice(form);
  form.addEventListener("submit", () => form.setAttribute("aria-busy", "true"));
  form.querySelector("[data-submit]")?.addEventListener("change", () => form.submit());
  addEventListener("pageshow", () => form.removeAttribute("aria-busy"));
}
all("[aria-invalid]")[0]?.focus();
