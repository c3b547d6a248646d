// Asks before a change, and says when it is done. Both stand outside the view, so a redraw
// never takes what was typed.

import { InputError, isPending } from "./api.js";
import { button, caught, fill, h, hint } from "./dom.js";

const LONGEST_REASON = 2000;
const SHOWN_MS = 8000;
let timer;

export function announce(text) {
  const note = document.getElementById("done");
  fill(note, text);
  clearTimeout(timer);
  timer = setTimeout(() => fill(note), SHOWN_MS);
}

export const field = (label, input, help) =>
  h("div.field", h("label", { for: input.id }, label), input, help && h("small", help));

/** A form over the page. It stays open, with the error, if `submit` fails. */
export function ask(title, verb, content, submit) {
  const fault = h("p.fault", { role: "alert" });
  const send = h("button.primary", verb);
  const opener = document.activeElement?.id;

  async function onsubmit(event) {
    event.preventDefault();
    if (send.ariaDisabled) return;
    send.ariaDisabled = "true";
    try {
      await submit();
      dialog.close();
    } catch (error) {
      fill(fault, caught(error).message);
    }
    send.ariaDisabled = null;
  }

  function onclose() {
    dialog.remove();
    (document.getElementById(opener) ?? document.querySelector("main")).focus({
      preventScroll: true,
    });
  }

  const actions = h(
    "div.actions",
    button("Cancel", () => dialog.close()),
    send,
  );
  const form = h("form", { onsubmit, novalidate: true }, h("h2", title), content, fault, actions);
  const dialog = h("dialog", { "aria-label": title, onclose }, form);
  document.body.append(dialog);
  dialog.showModal();
}

/** Asks why, sends the change with that reason, and draws the page again. */
export function askWhy(page, { title, verb, content, label = "Reason", isNeeded, send, done }) {
  const input = h("textarea", {
    id: "reason",
    rows: 3,
    maxlength: LONGEST_REASON,
    autofocus: true,
  });
  const why = field(isNeeded ? label : `${label} (optional)`, input);
  ask(title, verb, [content, why, hint("This is kept in the history.")], async () => {
    const reason = input.value.trim();
    if (isNeeded && !reason) throw new InputError("Give a reason.");
    const answer = await send(reason);
    await page.refresh({ isForced: true });
    announce(isPending(answer) ? `${done} The new results follow when the run has ended.` : done);
  });
}

export const canWrite = (page) => page.access.access === "write";
