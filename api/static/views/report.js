// The link that makes a structure's report.

import { getBlob, InputError, path, storedKey, withQuery } from "../api.js";
import { announce, ask, field } from "../dialog.js";
import { button, caught, h, hint } from "../dom.js";
import { save } from "../downloads.js";

export function reportLinks({ id }) {
  const address = path`v1/structures/${id}/report`;
  const fetchAndSave = async (query) =>
    save(await getBlob(withQuery(address, query)), `${id}-report.html`);

  // A plain link cannot carry a key.
  function onclick(event) {
    if (!storedKey()) return;
    event.preventDefault();
    announce("Making the report…");
    fetchAndSave().then(
      () => announce("The report is in your downloads."),
      (error) => announce(caught(error).message),
    );
  }

  function forPeriod() {
    const [from, to] = ["from", "to"].map((name) => h("input", { id: name, type: "date" }));
    const content = [
      field("First day", from),
      field("Last day", to),
      hint("Leave a day empty for no limit on that side."),
    ];
    ask("Report on a period", "Download", content, async () => {
      if (to.value && to.value < from.value)
        throw new InputError("The last day is before the first.");
      await fetchAndSave({ start: from.value, end: to.value });
    });
  }

  return h(
    "span.end.buttons",
    h("a.button.primary", { href: address, target: "_blank", onclick }, "Make the report"),
    button("For a period…", forPeriod, { id: "report-period" }),
  );
}
