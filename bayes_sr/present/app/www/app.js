// What the pages need beyond Shiny's own controls. Text from the server is only ever set as textContent.
"use strict";

const send = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
const controlOf = (field) => field.querySelector("input:not([readonly]), select");

function openPage(name) {
  const tab = document.querySelector(`#page [data-value="${name}"]`);
  tab.click();
  tab.focus();
}

function reveal(field) {
  for (let fold = field.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

function focusFault(key) {
  const field = key ? document.getElementById(`${key}_field`) : document.querySelector(".message.fault")?.closest(".field") ?? document.getElementById("files_field");
  reveal(field);
  controlOf(field).focus({ preventScroll: true });
  field.scrollIntoView({ block: "center" });
}

function setEnd(row, value, except) {
  for (const input of row.querySelectorAll("input")) if (input !== except) input.value = value.replace(/[, ]/g, "");
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("[data-action], [data-page], [data-fault], [data-copy]");
  if (!target) return;
  event.preventDefault();
  const { action, value, page, copy } = target.dataset;
  if (action === "first_range") {
    for (const row of document.querySelectorAll(".end")) setEnd(row, row.querySelector("[data-first]").dataset.first);
  }
  if (action) send(action, value ?? true);
  else if (page) openPage(page);
  else if (copy) {
    navigator.clipboard.writeText(document.getElementById(copy).textContent).then(() => (target.textContent = "Copied"));
  } else focusFault(target.dataset.fault);
});

// A box and its slider move together.
document.addEventListener("input", (event) => {
  const row = event.target.closest(".end");
  if (!row) return;
  setEnd(row, event.target.value, event.target);
  send("ends", ["lower_end", "upper_end"].map((id) => document.getElementById(id).value));
});

// Ahead of Shiny's own listener, so that too large an upload is never sent.
document.addEventListener(
  "change",
  (event) => {
    if (event.target.id !== "files") return;
    const files = [...event.target.files].map((file) => [file.name, file.size]);
    if (files.reduce((sum, [, size]) => sum + size, 0) > event.target.closest("[data-limit]").dataset.limit) {
      event.stopPropagation();
      event.target.value = "";
      send("too_large", files);
    }
  },
  true,
);

Shiny.addCustomMessageHandler("fields", ({ messages, visible }) => {
  for (const field of document.querySelectorAll(".field")) {
    const key = field.id.replace(/_field$/, "");
    const [kind, text] = messages[key] ?? ["", ""];
    const message = field.querySelector(".message");
    const control = document.getElementById(key);
    field.hidden = visible[key] === false && kind !== "fault";
    control.setAttribute("aria-describedby", `${key}_said`);
    control.setAttribute("aria-invalid", kind === "fault");
    message.className = `message ${kind}`;
    if (message.textContent !== text) {
      message.textContent = text;
      if (kind === "fault" || kind === "hint") reveal(field);
    }
  }
});

Shiny.addCustomMessageHandler("go", ({ page }) => (page ? openPage(page) : focusFault()));

// A button that is replaced by its result must not drop the keyboard back to the top of the page.
$(document).on("shiny:value", ".shiny-html-output", ({ target }) => {
  if (target !== document.activeElement && target.contains(document.activeElement)) target.focus({ preventScroll: true });
});

$(document).on("shiny:disconnected", () => {
  document.getElementById("stopped").hidden = false;
  document.querySelector("main").inert = true;
});
