// Download links. A plain link cannot carry a key, so with one the file is fetched first.

import { getBlob, storedKey } from "./api.js";
import { caught, fill, h } from "./dom.js";

const KEEP_MS = 60_000;

export function save(blob, fileName) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

export function download(text, address, fileName) {
  const status = h("span", { role: "status" });

  async function onclick(event) {
    if (!storedKey()) return;
    event.preventDefault();
    fill(status, " fetching…");
    try {
      save(await getBlob(address), fileName);
      fill(status);
    } catch (error) {
      fill(status, " ", h("span.fault", caught(error).message));
    }
  }

  return h("span", h("a", { href: address, download: fileName, onclick }, text), status);
}
